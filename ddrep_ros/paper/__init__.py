"""What the paper says.

`arx` is the difference equation that everything is written in. Then, in the paper's order:
`hankel`, `pseudoinverse`, `poles_and_zeros`, `realization`, `riccati` and `delay_inverse`.
"""

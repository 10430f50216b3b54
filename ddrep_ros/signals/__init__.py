"""What was measured, and what to apply.

Read `trajectory` (one run), then `limits`, then `excitation` (the test signals).
"""

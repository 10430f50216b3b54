DEMOS=("cartpole",)
STAGES=("autotune",)

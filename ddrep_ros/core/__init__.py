"""The mathematics: arrays in, arrays out. No ROS, no files, no printing.

"The paper" is Lee, Jo, Shim, Dörfler and Kim, "Input-Output Data-Driven Representation:
Non-Minimality and Stability". Modules on the control path import scipy only where they call it.
"""

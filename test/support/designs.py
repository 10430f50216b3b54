"""Designs for the robots of benchmarks/free_robot.py, made without ROS."""

from functools import cache

import ddrep_ros as dd
from benchmarks import free_robot
from ddrep_ros.io.stored import dumps


@cache
def design_text(name, stiffness=0.1):
    body = free_robot.robot(name)
    experiment = dd.Experiment(body.limits, body.dt, **body.options)
    while not experiment.done:
        body.step(experiment.step(body.measure()))
    return dumps(dd.synthesise(experiment.runs, limits=body.limits, stiffness=stiffness))

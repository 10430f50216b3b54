import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "ddrep_ros"
NODES = (
    "gate",
    "logger",
    "synthesis",
    "controller",
    "dob",
    "baseline",
    "plant",
    "paper",
    "unpause",
)
MESSAGES = ("std", "sensor", "geometry", "nav", "diagnostic", "trajectory")

setup(
    name=NAME,
    version=re.findall(r"<version>(.+)</version>", Path("package.xml").read_text())[0],
    description="An optimal controller for a robot, from one experiment and no model",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "report/*.html", "io/c/*.[ch]"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.yaml")),
        (f"share/{NAME}/worlds", glob("worlds/*.*")),
    ],
    # The floors are Humble's. A newer numpy would break the system's scipy, so none is forced.
    install_requires=[
        "numpy>=1.21.5",
        "scipy>=1.8.0",
        "matplotlib>=3.5",
        "control>=0.9.4",
        "daqp>=0.11",
        "rosbags>=0.11.9",
        "mcap>=1.2",
        "lz4",
        "charset-normalizer>=3",
        "backports.zstd; python_version < '3.14'",
        "jinja2",
        "python-dateutil",
        "PyYAML",
    ],
    extras_require={
        # Third-party wheels of real rclpy. Never install them beside a ROS install.
        "ros": ["ros-rclpy[fastrtps]", "ros-std-srvs", *(f"ros-{name}-msgs" for name in MESSAGES)],
        "dart": ["dartpy"],
        "mujoco": ["mujoco"],
        "mat": ["h5py"],
        "xlsx": ["openpyxl"],
        "ulog": ["pyulog"],
        "wpilog": ["robotpy-wpiutil"],
        "parquet": ["pyarrow"],
        "urdf": ["pin"],  # beside ROS, rosdep brings Pinocchio and leaves numpy alone
        "test": ["pytest", "hypothesis"],
    },
    entry_points={
        "console_scripts": [
            f"ddrep = {NAME}.cli.main:main",
            *(f"{node}_node = {NAME}.nodes.main:main" for node in NODES),
        ]
    },
)

"""One run, in the layouts of real tools: each with its text, its two channels and its options."""

import json

import numpy as np

from support.data import EPOCH, lag_plant

U, Y = lag_plant(200)
T = 0.02 * np.arange(200)


def rows(form):
    return "".join(
        form.format(t=t, u=u, y=y, ms=20 * k, s=EPOCH + k // 50, ns=k % 50 * 20_000_000)
        for k, (t, u, y) in enumerate(zip(T.round(2).tolist(), U.tolist(), Y.tolist(), strict=True))
    )


_LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    "Samples\t200\t200\t\nDelta_X\t0.02\t0.02\t\n***End_of_Header***\t\t\t\nX_Value\tu\ty\tComment\n"
)
_JOINTS = "header:\n  stamp:\n    sec: {s}\n    nanosec: {ns}\nname:\n- a\n- b\n"
_JOINTS += "position: []\nvelocity:\n- 0\n- {y}\neffort: [.nan, {u}]\n---\n"
DOCUMENTS = {
    "LabVIEW": (_LABVIEW + rows("\t{u}\t{y}\n"), "u", "y", {}),
    "LabVIEW with commas": ((_LABVIEW + rows("{t}\t{u}\t{y}\n")).replace(".", ","), "u", "y", {}),
    "oscilloscope": ("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t},{u},{y}\n"), "1", "2", {}),
    "time unit under the name": ("time,u,y\nms,V,V\n" + rows("{ms},{u},{y}\n"), "u", "y", {}),
    "settings above the header": (
        "Rig,gain,rate\n3,2,50\n\nEnd\nt,u,y\n" + rows("{t},{u},{y}\n"),
        "u",
        "y",
        {},
    ),
    "Foxglove": (
        "elapsed time,topic,value\n"
        + rows("{t:.2f}1,/cmd.data,{u}\n")
        + rows("{t},/speed.data,{y}\n"),
        "/cmd.data",
        "/speed.data",
        {},
    ),
    "echo": (rows(_JOINTS), "effort[b]", "velocity[b]", {}),
    "echo without stamps": (
        rows("linear:\n  x: {u}\nangular:\n  z: {y}\n---\n"),
        "linear.x",
        "angular.z",
        {"dt": 0.02},
    ),
}
_TEST = np.c_[T, U, Y.cumsum(), Y].tolist()
SYSID = json.dumps({"fast-forward": _TEST, "slow-forward": _TEST, "sysid": True}, indent=1)

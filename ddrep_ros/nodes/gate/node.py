"""The gate's node: wires `live.gate.Gate` to topics and services.

One thread runs the loop. A second spins an executor for everything else, and each takes the lock
to hand the gate an event.
"""

from __future__ import annotations

import json
import math
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import Trigger

from ...bringup.priority import take_real_time
from ...bringup.stages import REPLAYED
from ...errors import DdrepError
from ...io import design_file
from ...io.channels import Channel
from ...live import events, gate
from ...live.config.admission import admit
from ...live.config.joints import EFFORT
from ...live.config.settings import Settings
from ...live.driver import Driver, Shared
from ...live.loop.control import Control
from ...live.loop.listener import Listener
from ...live.timing.watchdog import PERIOD
from ...live.wire import EXCITING, NODES, WAITING, Answer, Sample, Tried
from ...model.nonlinear.body import NoPinocchioError, pinocchio
from .. import base
from ..topics import Reader, resolve, take
from ..writer import Writer
from .assisted import Assisted, effort_channels
from .clock import RobotClock
from .controllers import Controllers
from .inbox import Inbox
from .references import References
from .single_writer import SingleWriter
from .status import Status


class Gate(Node):
    def __init__(self) -> None:
        super().__init__("gate", **base.OPTIONS)
        self.settings = settings = base.declare(self, "gate")
        self.gate = gate.Gate(settings, _driver(settings))
        self.lock, self._inbox, self._status = threading.RLock(), Inbox(self), Status(self)
        self.robot_clock = RobotClock(self, self._inbox, smooth=settings.passive)
        self._outputs = Reader(self, settings["outputs"], settings.types, self._inbox.group)
        assists = settings["stage"] == "assist"
        others = settings["inputs" if settings.passive else "baseline"]
        others = effort_channels(settings) if assists else others
        self._command_listener = Reader(self, others, settings.types, self._inbox.group)
        self._writer = None if settings.passive else self._open_writer()
        self._assisted = (
            Assisted(self, settings, self._writer) if assists and self._writer else None
        )
        self._references = References(self, self.gate, self.process)
        self._samples = self.create_publisher(Float64MultiArray, base.SAMPLE, base.LOOP)
        self._loaded = self.create_publisher(String, base.LOADED, base.LATCHED)
        self._trials = self.create_publisher(String, base.TRIED, 10)
        self._softer = self.create_publisher(Float64, base.SOFTEN, 10)
        self._answers = {
            node: self._inbox.claim(
                self.create_subscription(
                    Float64MultiArray, base.answer_topic(node), lambda _: None, 10
                )
            )
            for node in NODES
        }
        self._message, self._timer = Float64MultiArray(), events.Timer("the robot to be found")
        self._is_connected = False

        # Reading a design or learning a motion takes many samples' time, so it is done beside them.
        sys.setswitchinterval(5e-4)
        topics = {Channel.parse(name).topic for name in settings["inputs"] + settings["outputs"]}
        names = {topic: resolve(self, topic).removeprefix(REPLAYED) for topic in topics}
        self._admit = partial(admit, settings=settings, full_names=names)
        if assists or EFFORT in settings.joints.commands:
            with suppress(NoPinocchioError):
                pinocchio()  # now, since importing it would stall the loop
        self._worker, self._jobs = ThreadPoolExecutor(1), list[Future[None]]()
        self.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)
        self.create_service(Trigger, "ddrep/start", partial(self._serve, events.Start()))
        self.create_service(Trigger, "ddrep/retune", partial(self._serve, events.Start(anew=True)))
        self.create_service(Trigger, "ddrep/stop", partial(self._serve, events.Stop()))
        if assists:
            self.create_subscription(String, base.DESCRIPTION, self._on_description, base.LATCHED)
        self._status.tell(events.Said(WAITING, "", False))
        if path := settings["design"]:
            text = design_file.read_text(Path(path).expanduser())
            self.process(events.Arrived(self._admit(text, path)))
        if settings["autostart"] or settings["stage"] == "replay":
            self.process(events.Start(automatic=True))

    def spin(self, stopped: threading.Event) -> None:
        executor, beside = SingleThreadedExecutor(), ThreadPoolExecutor(1)
        executor.add_node(self)
        spinning = beside.submit(executor.spin)
        if self._writer and not (self._assisted or self.settings.given.get("use_sim_time")):
            self.get_logger().info(take_real_time())
        try:
            while not (stopped.is_set() or spinning.done()):
                self._run(until=time.monotonic() + PERIOD)
                self._chores()
        finally:
            self.process(events.Stop(is_final=True))
            for publisher in self._writer.publishers.values() if self._writer else ():
                publisher.wait_for_all_acked(Duration(seconds=0.5))
            self._references.close()
            self._worker.shutdown()
            executor.shutdown()
            self._inbox.close()
        spinning.result()

    def process(self, event: events.Event) -> str:
        """Give the gate an event, and send what comes of it. Gives the reply, if there is one."""
        reply, late = "", 0.0
        with self.lock:
            now = self.robot_clock.now()
            for output in self.gate.handle(event, now, time.monotonic()):
                match output:
                    case events.Command(values, stamp) if self._writer:
                        self._writer.write(values, stamp, self.gate.sensors.sampler.dt)
                    case events.Dispatch() if self._assisted:
                        late = self._assisted.dispatch(output, lambda: self.robot_clock.now() - now)
                    case events.Job(work):
                        self._beside(partial(self._work, work))
                    case events.Save(name, text) if self._assisted:
                        self._beside(partial(self._assisted.save, name, text))
                    case Sample():
                        self._message.data = base.doubles(output.pack())
                        self._samples.publish(self._message)
                    case events.Said():
                        self._status.tell(output)
                    case events.Reply(sentence):
                        reply = sentence
                    case events.Pause(seconds):
                        time.sleep(seconds)
                    case events.Load(design):
                        self._loaded.publish(String(data=design))
                    case events.Soften(stiffness):
                        self._softer.publish(Float64(data=stiffness))
                    case Tried():
                        self._trials.publish(String(data=json.dumps(output)))
                    case _:
                        self._references.send(output)
            if late:
                self.process(events.Delayed(late))
        return reply

    def _run(self, until: float) -> None:
        """While a sample waits for its deadline, the robot's clock has to wake the loop too."""
        clock, driver = self.robot_clock, self.gate.driver
        own = [*self._answers.values(), *self._outputs.subscriptions]
        if not self._assisted or self.gate.machine.phase == EXCITING:  # its only use for efforts
            own += self._command_listener.subscriptions
        while (left := until - time.monotonic()) > 0:
            is_waiting = driver.deadline < math.inf
            if is_waiting and not clock.subscriptions:
                left = min(left, driver.deadline - clock.now())
            elif not is_waiting and (self._assisted or not self._command_listener.subscriptions):
                left -= self._inbox.pause(self.gate.sensors, left)
            ready = self._inbox.wait(own + clock.subscriptions * (is_waiting or clock.smooth), left)
            with self.lock:
                self._read(ready)
                if (is_waiting or clock.smooth) and clock.now() >= driver.deadline:
                    self.process(self._timer)

    def _read(self, ready: set[int]) -> None:
        for node, subscription in self._answers.items():
            while subscription.handle.pointer in ready and (message := take(subscription)):
                answer = Answer.unpack(message.data, len(self.settings["inputs"]))
                self.process(events.Answered(node, answer))
        skippable = self.gate.sensors.sampler.skippable
        for heard in self._command_listener.read(
            ready, skippable if self._assisted else (0.0, 0.0)
        ):
            self.process(events.HeardCommand(*heard))
        if messages := self._outputs.read(ready, skippable):
            self.process(events.Measured(messages))

    def _chores(self) -> None:
        with self.lock:
            self._outputs.connect()
            self._command_listener.connect()
            self._references.connect()
            while self._jobs and self._jobs[0].done():
                self._jobs.pop(0).result()
            self._timer = events.Timer(self._lacking(), self._outputs.hint())
            self.process(self._timer)
            self._status.update(self.gate)

    def _lacking(self) -> str:
        """What the robot needs before it hears our commands. Connects once it is time."""
        joints: dict[str, list[str]] | None = {}
        if writer := self._writer:
            writer.connect()
            unheard = [t for t, p in writer.publishers.items() if not p.get_subscription_count()]
            for topic in (*writer.unconnected, *unheard):
                return f"the robot to subscribe to {topic}"
            if self._is_connected:
                return self._controllers.lacking()
            if not self._single_writer.is_clear():
                return "a look at the robot's other writers"
            if (joints := self._controllers.joints()) is None:
                return "the robot's controller to name its joints"
        if not self._is_connected:
            self._is_connected = True
            self.process(events.Connected(joints or {}))
        return ""

    def _open_writer(self) -> Writer:
        settings = self.settings
        limits = settings.limits.inputs(len(settings["inputs"]))
        writer = Writer(self, settings["inputs"], settings.types, settings.fixed, limits)
        if shared := {*writer.resolved.values()} & {*self._command_listener.resolved.values()}:
            raise DdrepError(
                f"{shared.pop()} is in both inputs and baseline. Remap the baseline controller "
                "to a topic of its own: only the gate may write the robot's."
            )
        self._single_writer = SingleWriter(self, [*writer.resolved.values()])
        self._controllers = Controllers(self, writer.resolved)
        return writer

    def _on_description(self, message: String) -> None:
        self.process(events.Described(message.data))

    def _on_design(self, message: String) -> None:
        def read() -> events.Event:
            try:
                return events.Arrived(self._admit(message.data, "The design"))
            except DdrepError as error:
                return events.Refused(str(error))

        self._beside(partial(self._work, read))

    def _beside(self, job: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the node is ending
            self._jobs.append(self._worker.submit(job))

    def _work(self, work: Callable[[], events.Event]) -> None:
        self.process(work())

    def _serve(self, call: events.Call, _: Any, response: Any) -> Any:
        """A call acts on all that has come before it."""
        with self.lock:
            own = self._command_listener.subscriptions | self._outputs.subscriptions
            self._read({subscription.handle.pointer for subscription in own})
            try:
                response.success, response.message = True, self.process(call) or "Stopped."
            except DdrepError as error:
                response.success, response.message = False, str(error)
        return response


def _driver(settings: Settings) -> Callable[[Shared], Driver]:
    if settings["stage"] == "assist":
        from ...live.assist.assisting import (
            Assisting,  # it needs scipy, which the loop does without
        )

        return Assisting
    return Listener if settings.passive else Control

"""The gate, wired to a node's topics and services.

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
from itertools import chain
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ...errors import DdrepError
from ...gate import events
from ...gate.config.admission import admit
from ...gate.config.joints import EFFORT
from ...gate.config.settings import Settings
from ...gate.drivers import driver_for
from ...gate.gate import Gate
from ...gate.state_machine import WAITING
from ...gate.timing.watchdog import PERIOD
from ...io import stored
from ...io.channels import Channel
from ...model.nonlinear.body import NoPinocchioError, pinocchio
from .. import base
from ..bringup.linux import PRIORITY, take_real_time
from ..bringup.stages import REPLAYED
from ..topics import Reader, resolve
from ..writer import Writer
from .assisted import Assisted, channels_of
from .clock import RobotClock
from .controllers import Controllers
from .inbox import Inbox
from .references import References
from .single_writer import SingleWriter
from .status import Status

# Seconds for which work beside the loop may keep the interpreter, once the loop asks for it.
_SWITCH_INTERVAL = 2e-4
_DELIVERY = 5e-4  # seconds in which a reader on this computer takes a command


class GateLoop:
    """`send` gets what is for the logger, the controller and the dob."""

    def __init__(
        self, node: Node, settings: Settings, send: Callable[[events.Stepped | events.Run], None]
    ) -> None:
        self._node, self.settings, self._send = node, settings, send
        self.gate = Gate(settings, driver_for(settings))
        self.lock, self._inbox, self._status = threading.RLock(), Inbox(node), Status(node)
        self.robot_clock = RobotClock(node, self._inbox, smooth=settings.passive)
        self._outputs = Reader(node, settings["outputs"], settings.types, self._inbox.group)
        assists = settings["stage"] == "assist"
        others = settings["inputs" if settings.passive else "baseline"]
        others = [*chain(*channels_of(settings).values())] if assists else others
        self._command_listener = Reader(node, others, settings.types, self._inbox.group)
        self._writer = None if settings.passive else self._open_writer()
        self._assisted = None
        if assists and self._writer:
            self._assisted = Assisted(node, settings, self._writer, self.process)
        self._references = References(
            node, self.gate, self.process, self._assisted and self._assisted.goals
        )
        self._trials = node.create_publisher(String, base.TRIED, 10)
        self._timer, self._is_connected = events.Timer("the robot to be found"), False
        self._is_real_time = False

        sys.setswitchinterval(_SWITCH_INTERVAL)
        topics = {Channel.parse(name).topic for name in settings["inputs"] + settings["outputs"]}
        names = {topic: resolve(node, topic).removeprefix(REPLAYED) for topic in topics}
        self._admit = partial(admit, settings=settings, full_names=names)
        self._worker, self._jobs = ThreadPoolExecutor(1), list[Future[None]]()
        node.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)
        node.create_service(Trigger, "ddrep/start", partial(self._serve, events.Start()))
        node.create_service(Trigger, "ddrep/retune", partial(self._serve, events.Start(anew=True)))
        node.create_service(Trigger, "ddrep/stop", partial(self._serve, events.Stop()))
        if assists:
            node.create_subscription(String, base.DESCRIPTION, self._on_description, base.LATCHED)
        if assists or (EFFORT in settings.joints.commands and settings.designs):
            with suppress(NoPinocchioError):
                pinocchio()  # now, since importing it would stall the loop
        self._status.tell(events.Said(WAITING, "", False))
        if path := settings["design"]:
            text = stored.read_text(Path(path).expanduser())
            self.process(events.Arrived(self._admit(text, path)))
        if settings["autostart"] or settings["stage"] == "replay":
            self.process(events.Start(automatic=True))

    def spin(self, nodes: list[Node], stopped: threading.Event) -> None:
        executor, beside = SingleThreadedExecutor(), ThreadPoolExecutor(1)
        for node in nodes:
            executor.add_node(node)
        if self._writer and not (self._assisted or self.settings.given.get("use_sim_time")):
            self._is_real_time = take_real_time()
            self._node.get_logger().info(
                f"Running at real-time priority {PRIORITY}."
                if self._is_real_time
                else f"No real-time priority. For less latency, allow an rtprio of {PRIORITY}."
            )
        spinning = beside.submit(executor.spin)  # only now, so that its thread comes after the loop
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
                        self._make_way()
                    case events.Dispatch() | events.Halt() | events.Withdraw() if self._assisted:
                        self._assisted.send(output)
                        late = self.robot_clock.now() - now
                    case events.Job(work):
                        self._beside(partial(self._work, work))
                    case events.Save() if self._assisted:
                        self._beside(partial(self._assisted.save, output))
                    case events.Stepped() | events.RunBegun() | events.RunRow() | events.RunEnded():
                        self._send(output)
                    case events.Said():
                        self._status.tell(output)
                    case events.Reply(sentence):
                        reply = sentence
                    case events.Pause(seconds):
                        time.sleep(seconds)
                    case events.Tried():
                        self._beside(partial(self._tell_synthesis, output))
                    case _:
                        self._references.send(output)
            if late:
                self.process(events.Sent(late))
        return reply

    def _make_way(self) -> None:
        """The command's reader may have woken on this core, where our priority would keep it
        waiting until the work for the next sample is done.
        """
        if self._is_real_time:
            time.sleep(min(self.gate.sensors.sampler.dt / 10, _DELIVERY))

    def _run(self, until: float) -> None:
        """While a sample waits for its deadline, the robot's clock has to wake the loop too."""
        clock, driver = self.robot_clock, self.gate.driver
        own = [*self._outputs.subscriptions]
        if not self._assisted:  # its controller's state is read with each measurement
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
        for values, _ in self._command_listener.read(ready) if not self._assisted else ():
            self.process(events.HeardCommand(values))
        if messages := self._outputs.read(ready, self.gate.sensors.sampler.skippable):
            for event in self._assisted.heard(self._command_listener) if self._assisted else ():
                self.process(event)
            self.process(events.Measured(messages))

    def _chores(self) -> None:
        with self.lock:
            self._outputs.connect()
            self._command_listener.connect()
            self._references.connect()
            if self._assisted and self._assisted.goals:
                self._assisted.goals.go_on()
            while self._jobs and self._jobs[0].done():
                self._jobs.pop(0).result()
            self._timer = events.Timer(self._lacking(), self._outputs.hint())
            self.process(self._timer)
            unread = self._outputs.unconnected or self._command_listener.unconnected
            self._status.update(self.gate, is_connected=not (unread or self.gate.lacking))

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
        writer = Writer(self._node, settings["inputs"], settings.types, settings.fixed, limits)
        if shared := {*writer.resolved.values()} & {*self._command_listener.resolved.values()}:
            raise DdrepError(
                f"{shared.pop()} is in both inputs and baseline. Remap the baseline controller "
                "to a topic of its own: only the gate may write the robot's."
            )
        self._single_writer = SingleWriter(self._node, [*writer.resolved.values()])
        self._controllers = Controllers(self._node, writer.resolved)
        return writer

    def _tell_synthesis(self, tried: events.Tried) -> None:
        self._trials.publish(String(data=json.dumps(tried)))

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
                if self._assisted and isinstance(call, events.Start):
                    self._assisted.check_disk()
                response.success, response.message = True, self.process(call) or "Stopped."
            except DdrepError as error:
                response.success, response.message = False, str(error)
        return response

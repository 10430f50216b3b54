"""The gate's node: wires the `Supervisor` to topics, services and timers."""

from __future__ import annotations

import json
import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import Trigger

from ...arguments import MAX_MAGNITUDE
from ...errors import DdrepError
from ...io import design_file
from ...io.channels import Channel
from ...live import phases
from ...live.config.admission import admit
from ...live.health import awaited
from ...live.mission import SOFTER, Mission
from ...live.supervisor import Supervisor
from ...live.wire import SOURCES, WAITING, Answer, Sample
from .. import base
from ..topics import Reader, Values, resolve
from .clock import RobotClock
from .doze import Doze
from .drivers import Driver, Listener
from .references import References
from .rivals import Rivals
from .status import Status

_CHORES = 0.05  # seconds between checks for silence
_PATIENCE = 30.0  # seconds after which a start that could not be carried out lapses


class Gate(Node):
    def __init__(self) -> None:
        super().__init__("gate", **base.OPTIONS)
        self.settings = settings = base.declare(self, "gate")
        self._status, self.robot_clock = Status(self), RobotClock(self, smooth=settings.passive)
        self.mission = Mission(settings, self._status.tell, self._ask_for_softer)
        self.loop = Supervisor(settings, self.mission, self._send)
        self._now = self.robot_clock.now
        self._outputs = Reader(self, settings["outputs"], settings.types, self._on_measurement)
        self._doze = Doze(self, self._outputs.subscriptions)
        self._driver = (Listener if settings.passive else Driver)(self, self.loop, self._now)
        self._references = References(self, self.loop, self._now)
        self._samples = self.create_publisher(Float64MultiArray, base.SAMPLE, base.LOOP)
        self._loaded = self.create_publisher(String, base.LOADED, base.LATCHED)
        self._trials = self.create_publisher(String, base.TRIED, 10)
        self._softer = self.create_publisher(Float64, base.SOFTEN, 10)
        self._message, self._announced = Float64MultiArray(), 0
        self._checked = math.inf  # the robot's time at the last check for silence
        for source in SOURCES:
            on_answer = partial(self._on_answer, source)
            self.create_subscription(Float64MultiArray, base.answer_topic(source), on_answer, 10)

        # Reading a design takes many samples' time, so it is done beside the loop.
        topics = [Channel.parse(name).topic for name in settings["inputs"] + settings["outputs"]]
        self._admit = partial(
            admit, settings=settings, full_names={t: resolve(self, t) for t in topics}
        )
        self._reading, self._arrivals = ThreadPoolExecutor(1), list[Future[phases.Entry]]()
        sys.setswitchinterval(5e-4)
        self.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)
        if path := settings["design"]:
            text = design_file.read_text(Path(path).expanduser())
            self.loop.handle(phases.Offered(self._admit(text, path)))

        commands = topics[: len(settings["inputs"])]
        self._rivals = None if settings.passive else Rivals(self, commands)
        self.urgent_waitables = self._references.waitables
        self._serve("ddrep/retune", partial(self._start, anew=True))
        self.urgent_services = [
            self._serve("ddrep/start", self._start),
            self._serve("ddrep/stop", self._stop),
        ]
        self._status.tell(WAITING, "", False)
        if settings["autostart"] or settings["stage"] == "replay":
            self.loop.handle(phases.Start(math.inf))
        self._chore_timer = base.every(self, _CHORES, self._chores)

    @property
    def muted(self) -> list[Any]:
        """What need not wake the node. /clock has to for a timer on it, or to see when it ticks."""
        if self._driver.is_waiting or self.robot_clock.smooth:
            return self._doze.muted
        return [*self._doze.muted, self.robot_clock.subscription]

    def close(self) -> None:
        self._driver.close()
        self.loop.handle(phases.Fault("Shutting down."))

    def _on_measurement(self, values: Values, stamp: float) -> None:
        now = self._now()
        for index, value in values:
            if not -MAX_MAGNITUDE < value < MAX_MAGNITUDE:
                if not self._rivals:
                    name = self.settings["outputs"][index]
                    self._driver.lose(f"{name} is {value}: not finite.", now)
                return
        tick = self.loop.sampler.receive(values, stamp, now)
        if tick is not None and not self._rivals:
            if self.loop.sampler.can_wait and not self.settings.passive:
                self._doze.begin()
            self._driver.take(tick, now)

    def _send(self, sample: Sample) -> None:
        entry = self.mission.offered
        if entry and entry.number != self._announced:
            self._announced = entry.number
            self._loaded.publish(String(data=entry.text))
        self._message.data = base.doubles(sample.pack())
        self._samples.publish(self._message)
        self._references.show(self._now(), sample.stamp)

    def _on_answer(self, source: str, message: Float64MultiArray) -> None:
        answer = Answer.unpack(message.data, len(self.loop.applied))
        self.loop.answers.receive(source, answer)
        self._driver.retry()

    def _on_design(self, message: String) -> None:
        self._arrivals.append(self._reading.submit(self._admit, message.data, "The design"))

    def _ask_for_softer(self, entry: phases.Entry) -> None:
        self._softer.publish(Float64(data=SOFTER * (entry.design.stiffness or 1.0)))

    def _serve(self, name: str, action: Callable[[], str]) -> Any:
        def on_request(_: Any, response: Any) -> Any:
            try:
                response.success, response.message = True, action()
            except DdrepError as error:
                response.success, response.message = False, str(error)
            return response

        return self.create_service(Trigger, name, on_request)

    def _start(self, *, anew: bool = False) -> str:
        now = self._now()
        obstacle = self.loop.obstacle(now) + self._outputs.hint(self.loop.sampler.silent(now))
        if obstacle and not isinstance(self.mission.phase, phases.Waiting):
            raise DdrepError(f"Cannot start: waiting for {obstacle}.")
        self.loop.handle(phases.Start(time.monotonic() + _PATIENCE, anew))
        answer = "Starting the experiment." if self.mission.experiment else "Starting the design."
        return f"{answer} First waiting for {obstacle}." if obstacle else answer

    def _stop(self) -> str:
        self.loop.handle(phases.Stop())
        next_sample_is_far = self.loop.sampler.dt > _CHORES
        if next_sample_is_far and not self._rivals:
            self._driver.lose("", self._now())
        return "Stopped."

    def _chores(self) -> None:
        self._outputs.connect()
        self._driver.connect()
        if self._rivals and self._rivals.is_clear(robot_found=not self.loop.blocked):
            self._rivals = None
        while self.loop.tried:
            self._trials.publish(String(data=json.dumps(self.loop.tried.pop(0))))
        while self._arrivals and self._arrivals[0].done():
            try:
                self.loop.handle(phases.Offered(self._arrivals.pop(0).result()))
            except DdrepError as error:
                self.loop.handle(phases.Refused(str(error)))
        now = self._now()
        silent = self.loop.sampler.silent(now)
        # After a stall of this process the messages are there, but unread. So a channel is stale
        # only if it was silent at the last check, and has not been heard in a whole period since.
        self._chore_timer.reset()
        stale, self._checked = self.loop.sampler.silent(min(now, self._checked)), now
        if not self._rivals and (stale or not self.loop.sampler.dt):
            self._driver.lose(f"{stale or silent} is stale.", now)
        waiting_for = awaited(self.loop, now) + self._outputs.hint(silent)
        if (request := self.mission.request) and request.lapses < time.monotonic():
            self.loop.handle(phases.Lapsed(waiting_for))  # so it never moves long after the call
        self._status.update(self.loop, now, waiting_for)

"""Carries out the operator's actions, and records each one as a note."""

from collections import deque
from concurrent.futures import Future
from datetime import datetime

from msgspec.structs import replace

from espiga_device.alarms.rules import AlarmRules
from espiga_device.configuration.config import Config
from espiga_device.detection.detector import Detector
from espiga_device.eeg.events import Event, EventKind
from espiga_device.formats.summary import Tally
from espiga_device.live import actions
from espiga_device.live.updates import Phase, Restart
from espiga_device.monitor.saved_study import SavedStudy
from espiga_device.monitor.session_control import SessionControl
from espiga_firmware.converters.converter import RATE_HZ
from espiga_firmware.errors import EspigaError

_SAME_TIME_S = 0.001
_NOT_RECORDING = "Nothing is being recorded. Start a recording first."


class Operator:
    """The operator's side of the monitor. Only `submit` may be called from outside the loop's thread."""

    def __init__(self, config: Config, detector: Detector, rules: AlarmRules, sessions: SessionControl) -> None:
        self.config = config  # with the operator's changes
        self.sessions = sessions
        self.tally = Tally(RATE_HZ)
        self.phase: Phase | None = None
        self.window_confirmed = False
        self.carried_on_without: tuple[str, ...] = ()
        self.restart: Restart | None = None
        self._detector, self._rules = detector, rules
        self._rules.mode = config.mode
        self._requests: deque[tuple[actions.Action, float, Future[None]]] = deque()  # each with when it was asked
        self._presses_s: list[float] = []  # of the event button
        self._notes: list[Event] = []
        self._now_s = 0.0

    def go_on_with(self, saved: SavedStudy, now: datetime) -> None:
        """Takes over from the monitor that saved the study. Its settings are already in the configuration."""
        self._rules.missed = saved.missed
        if saved.goes_on:
            self.restart, self.sessions.subject = (
                Restart(saved.alive_at, None, saved.session, saved.cut_short).until(now),
                saved.subject,
            )
            self.carried_on_without = saved.carried_on_without

    def begin(self, now: datetime, *, claim_now: bool) -> None:
        """Starts recording with the first sample, if a restart cut a recording short or the configuration says so."""
        recording, follows = self.config.recording, self.restart.follows if self.restart else None
        if follows or recording.at_start:
            subject = self.sessions.subject or "" if follows else recording.subject
            self.sessions.start(0, subject, self.config, claim_now=claim_now, follows=follows)
        if self.restart:
            self.restart = self.restart.until(now)
            self.add_note("restart", "?" if self.restart.down_s is None else f"{self.restart.down_s:.0f} s")

    def submit(self, action: actions.Action) -> Future[None]:
        """Queues an action from any thread. The loop carries it out at its next turn."""
        future: Future[None] = Future()
        self._requests.append((action, self.sessions.newest_sample_s(), future))
        return future

    def advance(self, sample: int) -> None:
        """Rolls the session over, ends a phase that is due, and carries out the queued actions at `sample`."""
        self._now_s = sample / RATE_HZ
        self.sessions.roll_over(sample, self.config)
        if self.phase and self._now_s >= self.phase.onset_s + self.phase.duration_s:
            self.end_phase()
        while self._requests:
            action, asked_s, future = self._requests.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    if isinstance(action, actions.MarkEvent | actions.DescribeEvent):
                        self._note_event(action, asked_s)
                    else:
                        self.add_note(str(action.__struct_config__.tag), self._carry_out(action, sample))
                    future.set_result(None)
                except EspigaError as refusal:
                    future.set_exception(refusal)

    def add_note(self, label: str, text: str = "", onset_s: float | None = None, duration_s: float = 0.0) -> None:
        self._notes.append(_note(label, text, self._now_s if onset_s is None else onset_s, duration_s))

    def take_notes(self) -> tuple[Event, ...]:
        notes, self._notes = tuple(self._notes), []
        return notes

    def ongoing_notes(self) -> tuple[Event, ...]:
        if self.phase is None:
            return ()
        so_far_s = min(self._now_s - self.phase.onset_s, self.phase.duration_s)
        return (_note("phase", self.phase.name, self.phase.onset_s, so_far_s),)

    def end_phase(self) -> None:
        self._notes += self.ongoing_notes()
        self.phase = None

    def _note_event(self, action: actions.MarkEvent | actions.DescribeEvent, asked_s: float) -> None:
        """Notes a press, or its words. What belongs before this session goes to its start, so that it is kept."""
        if (session := self.sessions.status) is None:
            raise EspigaError(_NOT_RECORDING)
        if isinstance(action, actions.MarkEvent):
            self._presses_s.append(max(round(asked_s - action.ago_s, 3), session.onset_s))
            self.add_note("event", action.by, self._presses_s[-1])
            return
        pressed_s = next((at_s for at_s in self._presses_s if abs(at_s - action.onset_s) < _SAME_TIME_S), None)
        if pressed_s is None:
            raise EspigaError("The event button was not pressed at that time in this recording. Add a note instead.")
        self.add_note("note", action.text, max(pressed_s, session.onset_s))

    def _start_recording(self, subject: str, sample: int) -> None:
        if self.sessions.folder:
            raise EspigaError("A recording is under way. Stop it first.")
        subject_before = self.sessions.subject
        self.sessions.start(sample, subject, self.config)
        self.tally, self.restart, self._presses_s = Tally(RATE_HZ, self._now_s), None, []
        if subject_before is not None and not (subject and subject == subject_before):
            self._rules.forget_subject()
            self._detector.forget_window()
            self.window_confirmed, self.carried_on_without = False, ()

    def _carry_on_without(self, channels: tuple[str, ...]) -> None:
        names = [channel.name for channel in self.config.channels]
        if unknown := [name for name in channels if name not in names]:
            raise EspigaError(f"{unknown[0]!r} is not recorded. Choose from {', '.join(names)}.")
        if 2 * len(set(channels)) > len(names):
            raise EspigaError("The monitor cannot do without more than half of its electrodes. Put some back on.")
        self.carried_on_without = tuple(name for name in names if name in channels)

    def _carry_out(self, action: actions.Action, sample: int) -> str:
        """Returns the text of the action's note."""
        detection = self.config.detection
        match action:
            case actions.Acknowledge():
                self._rules.acknowledge(action.by)
                return action.by
            case actions.Mute():
                return f"{self._rules.mute(action.duration_s):g} s"
            case actions.Unmute():
                self._rules.unmute()
            case actions.ConfirmWindow():
                self._detector.confirm_window()
                self.window_confirmed = True
            case actions.SetRepeatCount():
                self._detector.set_repeat_count(action.value)
                artifacts = replace(detection.artifacts, repeat_count=action.value)
                self.config = replace(self.config, detection=replace(detection, artifacts=artifacts))
                return str(action.value)
            case actions.SetSensitivity():
                self._detector.set_sensitivity(action.value)
                self.config = replace(self.config, detection=replace(detection, sensitivity=action.value))
                return action.value
            case actions.SetMode():
                self.config, self._rules.mode = replace(self.config, mode=action.value), action.value
                return action.value
            case actions.CarryOnWithout():
                self._carry_on_without(action.channels)
                return ", ".join(self.carried_on_without) or "-"
            case actions.SendTestNotice():
                if not self.config.outlets.has_notices:
                    raise EspigaError("No notices are set up. Give `outlets.notices` or `outlets.webhook_url`.")
            case actions.StartRecording():
                self._start_recording(action.subject.strip(), sample)
            case _ if self.sessions.folder is None:
                raise EspigaError(_NOT_RECORDING)
            case actions.StopRecording():
                self.end_phase()
                self.sessions.stop()
            case actions.StartPhase():
                self.end_phase()
                self.phase = Phase(action.name, self._now_s, action.duration_s)
                return action.name
            case actions.EndPhase():
                if self.phase is None:
                    raise EspigaError("No phase is under way.")
                name = self.phase.name
                self.end_phase()
                return name
            case actions.Note():
                return action.text
        return ""


def _note(label: str, text: str, onset_s: float, duration_s: float) -> Event:
    return Event(onset_s, duration_s, EventKind.NOTE, detected_at_s=onset_s, label=label, text=text)

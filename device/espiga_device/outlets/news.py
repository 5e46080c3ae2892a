"""What the webhook and the phone are told, and its words. It never names the subject."""

from dataclasses import dataclass
from typing import Literal

from espiga_device.alarms.state import Alarm, Change
from espiga_device.live.updates import Status, Update
from espiga_device.words import catalogue

Fact = Change | Literal["test", "restarted", "stopped"]


@dataclass(frozen=True)
class News:
    fact: Fact
    alarm: Alarm | None = None  # None if it is about the monitor itself


def news_in(update: Update, is_first: bool, own_fault: str) -> list[News]:
    """Returns an update's news, without the outlet's own fault, of which a notice would only fail again."""
    return [
        *([News("restarted")] if is_first and update.status.restart else ()),
        *(News(each.change, each.alarm) for each in update.alarm_changes if each.alarm.name != own_fault),
        *(News("test") for event in update.findings.events if event.label == "test_notice"),
    ]


def in_words(news: News, status: Status, language: str) -> str:
    words = catalogue(language)
    sentences = _of_alarm(news.fact, news.alarm, language) if news.alarm else _of_monitor(news.fact, status, language)
    if news.alarm and news.fact == "ended" and set(news.alarm.channels) & set(status.carried_on_without):
        # Or the end of its alarm would pass for an electrode that is mended.
        sentences.append(words["news.carried_on"].format(channels=", ".join(status.carried_on_without)))
    if news.alarm and status.alarms.mute_left_s:
        sentences.append(words["news.muted"])
    if status.simulated:
        sentences.append(words["news.simulated"])
    return " ".join(sentences)


def _of_alarm(fact: Fact, alarm: Alarm, language: str) -> list[str]:
    words = catalogue(language)
    name = words[f"{'event' if alarm.kind == 'clinical' else 'fault'}.{alarm.name}"]
    values = {
        "alarm": name.format(channels=", ".join(alarm.channels)),
        "clock": f"{alarm.began_at:%H:%M:%S}" if alarm.began_at else "-",
        "length": _length(alarm.duration_s),
        "by": words.get(f"news.by.{alarm.answer.by}", alarm.answer.by or "-") if alarm.answer else "",
    }
    keys = [
        alarm.urgency and fact in ("raised", "going_on") and f"news.urgent.{alarm.urgency}",
        f"news.{fact}",
        fact == "acknowledged" and ("news.goes_on" if alarm.going_on else "news.is_over"),
        fact == "ended" and not alarm.answer and "news.unanswered",
        fact == "raised" and alarm.kind == "technical" and f"fault.{alarm.name}.advice",
    ]
    return [words[key].format(**values) for key in keys if key]


def _of_monitor(fact: Fact, status: Status, language: str) -> list[str]:
    words = catalogue(language)
    sentences = [words[f"news.{fact}"]]
    if fact == "restarted" and status.restart and status.restart.down_s is not None:
        sentences.append(words["news.was_down"].format(length=_length(status.restart.down_s)))
    return sentences


def _length(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"

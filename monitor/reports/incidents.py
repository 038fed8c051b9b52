"""The incidents of a run of events."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.alarms.event import Event, Priority


@dataclass
class IncidentStory:
    first: Event
    alarms: dict[str, Event] = field(default_factory=dict)
    """Each stream's first, in their order."""
    alarm_count: int = 0
    end: str | None = None
    priority: Priority = Priority.LOW
    """The highest of its episodes."""
    _open: set[str] = field(default_factory=set)

    @property
    def followers(self) -> list[str]:
        return list(self.alarms)[1:]


def incident_stories(events: Iterable[Event]) -> list[IncidentStory]:
    stories: dict[str, IncidentStory] = {}
    for event in events:
        if event.incident and event.event == "raised":
            story = stories.setdefault(event.incident, IncidentStory(event))
            story.alarms.setdefault(event.stream, event)
            story.alarm_count, story.end = story.alarm_count + 1, None
            story._open.add(event.stream)
        elif event.incident in stories and event.event == "cleared":
            story = stories[event.incident]
            story._open.discard(event.stream)
            story.end = None if story._open else event.time
        if event.incident in stories:
            story = stories[event.incident]
            story.priority = max(story.priority, Priority.named(event.priority))
    return sorted(stories.values(), key=lambda story: story.first.time)


def most_urgent_first(stories: Iterable[IncidentStory]) -> list[IncidentStory]:
    return sorted(stories, key=lambda story: (story.end is not None, -story.priority, -len(story.alarms)))

"""Speed and time in words."""

import datetime


def duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


def pace_in_words(sweeps_per_second: float, seconds_left: float | None) -> str:
    rate = f"{sweeps_per_second:,.{0 if sweeps_per_second >= 10 else 1}f}"
    if seconds_left is None:
        return f"{rate} sweeps/s, no end in sight while the chains disagree"
    return f"{rate} sweeps/s, about {duration(seconds_left)} left"

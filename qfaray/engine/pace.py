"""Speed and time in words."""

import datetime


def duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


def pace_in_words(sweeps_per_second: float, seconds_left: float) -> str:
    rate = f"{sweeps_per_second:,.{0 if sweeps_per_second >= 10 else 1}f}"
    return f"{rate} sweeps/s, about {duration(seconds_left)} left"

"""Where a process gets its time zone rules."""

from zoneinfo import ZoneInfo, reset_tzpath


def use_packaged_zones() -> None:
    """Make this process read zones from the tzdata package. The host's copy is often older, and differs by host."""
    reset_tzpath([])
    ZoneInfo.clear_cache()

"""Each protocol as a choice of parts."""

from qkdcert import records

from ..parts import Parts


def parts_of(run: records.ActiveRun) -> Parts:
    """Imported here, so that checking one protocol loads no other."""
    if isinstance(run, records.Lim2014Run | records.Rusca2018Run):
        from . import lim_rusca

        return lim_rusca.parts(run)
    if isinstance(run, records.Wiesemann2024Run):
        from . import wiesemann

        return wiesemann.parts(run)
    if isinstance(run, records.Yin2020Run):
        from . import yin

        return yin.parts(run)
    assert isinstance(run, records.Tupkary2024Run), "no other decoy protocol is known"
    from . import tupkary

    return tupkary.parts(run)

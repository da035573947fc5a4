from heartward.section import Section


class RhythmSettings(Section):
    pass

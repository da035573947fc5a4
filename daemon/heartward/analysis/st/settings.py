from heartward.section import Section


class StSettings(Section):
    pass

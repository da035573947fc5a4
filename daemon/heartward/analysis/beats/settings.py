from heartward.section import Section


class AnomalySettings(Section):
    pass

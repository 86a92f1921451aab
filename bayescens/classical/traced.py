def is_traced(model):
    is_small = (
        model.size <= 3 and model.search_plan.scanned in ((), (0,)) and not model.family.modes
    )
    return not model.transform.effects and (is_small or not model.family.inner_families)

"""The saved names of a group of members' arrays. Their state has a folder of its own, as in `states`."""

from jarima.distributions.transform import Transform
from jarima.protocol.estimable import Estimable
from jarima.protocol.members import Members, Patches, Spread, Statistics, Stretch, Terms
from jarima.storage import states
from jarima.storage.migrations import Arrays


def to_saved(members: Members) -> Arrays:
    return {
        "series": members.series,
        "weight": members.weight,
        "component": members.component,
        "status": members.status,
        "settings": members.settings,
        "known": members.known,
        "skipped": members.stretch.skipped,
        "spike": members.stretch.spike,
        "replacement": members.stretch.replacement,
        "patch_start": members.stretch.patches.start,
        "patch_stop": members.stretch.patches.stop,
        "patch_factor": members.stretch.patches.factor,
        "free": members.free,
        "power": members.transform.power,
        "ceiling": members.transform.ceiling,
        "floor": members.spread.floor,
        "cap": members.spread.cap,
        "widened": members.spread.student_t,
        "tails": members.spread.tails,
        "width": members.spread.width,
        "estimates": members.terms.estimates,
        "errors": members.terms.errors,
        "dropped": members.terms.dropped,
        "loglik": members.statistics.loglik,
        "sigma2": members.statistics.sigma2,
        "count": members.statistics.observations,
        "parameters": members.statistics.parameters,
        "degrees": members.statistics.degrees,
        "origin_error": members.statistics.origin_error,
    }


def from_saved(family: Estimable, saved: Arrays, state: Arrays) -> Members:
    if len({array.shape[-1] for array in (*saved.values(), *state.values())}) != 1:
        raise ValueError("the arrays of its members differ in size")
    return Members(
        family=family,
        series=saved["series"],
        weight=saved["weight"],
        component=saved["component"],
        status=saved["status"],
        settings=saved["settings"],
        known=saved["known"],
        stretch=Stretch(
            skipped=saved["skipped"],
            spike=saved["spike"],
            replacement=saved["replacement"],
            patches=Patches(
                start=saved["patch_start"], stop=saved["patch_stop"], factor=saved["patch_factor"]
            ),
        ),
        free=saved["free"],
        state=states.from_saved(family, state),
        transform=Transform(power=saved["power"], ceiling=saved["ceiling"]),
        spread=Spread(
            floor=saved["floor"],
            cap=saved["cap"],
            student_t=saved["widened"],
            tails=saved["tails"],
            width=saved["width"],
        ),
        terms=Terms(estimates=saved["estimates"], errors=saved["errors"], dropped=saved["dropped"]),
        statistics=Statistics(
            loglik=saved["loglik"],
            sigma2=saved["sigma2"],
            observations=saved["count"],
            parameters=saved["parameters"],
            degrees=saved["degrees"],
            origin_error=saved["origin_error"],
        ),
    )

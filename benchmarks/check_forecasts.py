"""Back-tests on published surveys, with the default fit: python -m benchmarks.check_forecasts."""

import triage
from tests import field_data
from triage.study import Study


def report(label: str, study: Study, years: tuple[int, ...]) -> None:
    for year in years:
        (one,) = triage.backtest(study, from_year=year).species
        (test,) = one["tests"]
        losses = " | ".join(f"{one[f'log_loss_{rule}']:.3f}" for rule in ("model", "own_record", "constant"))
        regions = ""
        if one["regions_scored"] > 2:
            regions = (
                f"{one['regions_lost']} of {one['regions_scored']} lost, {one['regions_expected_lost']:.1f} "
                f"expected; Brier {one['brier_model']:.3f} (constant {one['brier_constant']:.3f})"
            )
        elif one["regions_scored"]:
            regions = "; ".join(
                f"{each['region']} {each['risk_seen']:.0%}, {'lost' if each['lost'] else 'held'}"
                for each in test["regions"]
            )
        held = f"{one['years_in_band']} of {one['years_scored']}"
        print(f"| {label} | {year} | {test['to']} | {losses} | {held} | {regions} |", flush=True)


def main() -> None:
    if not (root := field_data.folder()):
        return
    print("| Survey | Fitted to | Scored to | Model | Own record | Constant | In band | Regions |")
    print("| --- " * 8 + "|")
    report("Åland", field_data.aland(root), (2005, 2008, 2011, 2014))
    report("Åland, with food plants", field_data.aland(root, plants_until=2008), (2008,))
    report("Leopard frog", field_data.leopard_frog(root), (2002, 2005, 2008, 2011, 2014))
    report("Frog, with water permanence", field_data.leopard_frog(root, with_water=True), (2008,))
    report("Crossbill", field_data.crossbill(root), (2002, 2004))


if __name__ == "__main__":
    main()

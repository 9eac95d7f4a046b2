// The featured design's tracking curves, each beside standard tracking.

function drawTrackingCurves({sun_deg, standard_deg, limit_deg, curves}) {
  const across = {
    span: [-90, 90],
    title: "Sun's angle across the rows (°)",
    ticks: [-90, -45, 0, 45, 90].map(angle => [angle, fixed(angle, 0)]),
  };
  const up = {span: [-1.08 * limit_deg, 1.08 * limit_deg], title: "Rotation (°)"};
  curves.forEach((curve, index) => {
    const chart = new Chart(byId(`tracking-curve-${index}`), curve.title, 210, across, up);
    chart.line(sun_deg, standard_deg, GREY, "4 4");
    chart.line(sun_deg, curve.rotation_deg, NAVY, "none", {class: "tracking-curve"});
    if (!index)
      chart.legend([
        ["This design", lineSign(NAVY)],
        ["Standard tracking", lineSign(GREY, "4 4")],
      ]);
  });
}

responsive(() => drawTrackingCurves(data.tracking));

// The featured design's soil water through each season, among the rows and in the open.

function drawSoilWater({title, under_mm, open_mm, rain_mm, full_mm, stress_mm, months}, index) {
  const box = byId(`soil-water-${index}`);
  const days = range(under_mm.length);
  const crowded = box.clientWidth < 45 * months.length;
  const across = {
    span: [-1, days.length],
    ticks: months.map(([day, name]) => [day, crowded ? name[0] : name]),
  };
  const chart = new Chart(box, `Soil water: ${title}`, 220, across, {
    span: [0, 1.05 * full_mm],
    title: "mm",
  });
  for (const day of days)
    if (rain_mm[day] >= 0.5)
      chart.bar(
        day,
        1,
        Math.min(rain_mm[day], full_mm),
        "#b3d5e8",
        `${fixed(rain_mm[day], 0)} mm of rain`,
      );
  chart.line([0, days.length - 1], [stress_mm, stress_mm], GREY, "2 3");
  chart.line(days, open_mm, COLOURS[1], "7 3", {class: "open"});
  chart.line(days, under_mm, NAVY, "none", {class: "under"});
  chart.legend([
    ["Among the rows", lineSign(NAVY)],
    ["Open field", lineSign(COLOURS[1], "7 3")],
    ["Rain", areaSign("#b3d5e8")],
  ]);
}

responsive(() => data.soil_water.forEach(drawSoilWater));

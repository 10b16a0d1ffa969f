// Zooms the timelines, and searches the table. Without it the page still shows the whole plan.
for (const timeline of document.querySelectorAll(".timeline")) {
  const view = timeline.querySelector(".view");
  const sheet = timeline.querySelector(".sheet");
  const buttons = [...timeline.querySelectorAll("button")];
  const shareAt = (x) => (view.scrollLeft + x) / sheet.offsetWidth;

  function zoom(level, centre = shareAt(view.clientWidth / 2)) {
    timeline.dataset.zoom = level;
    sheet.style.width = buttons[level].dataset.width;
    buttons.forEach((button, k) => button.setAttribute("aria-pressed", k === level));
    view.scrollLeft = centre * sheet.offsetWidth - view.clientWidth / 2;
  }

  buttons.forEach((button, level) => button.addEventListener("click", () => zoom(level)));
  const days = [...timeline.querySelectorAll(".axis .day")];
  const dayLevel = Math.max(buttons.findIndex((button) => button.textContent === "Day"), 0);
  days.forEach((day, k) => day.addEventListener("click", () => zoom(dayLevel, (k + 0.5) / days.length)));

  // Paper does not scroll.
  let shown;
  addEventListener("beforeprint", () => {
    shown = [Number(timeline.dataset.zoom), shareAt(view.clientWidth / 2)];
    zoom(0);
  });
  addEventListener("afterprint", () => zoom(...shown));
}

const search = document.querySelector(".search");
if (search) {
  const textOf = (body) => [...body.querySelectorAll("th, td")].map((cell) => cell.textContent);
  const pairings = [...document.querySelectorAll(".pairings tbody")].map((body) => ({
    body,
    text: [body.dataset.legs, ...textOf(body)].join(" ").toLowerCase(),
  }));
  const bars = new Map(
    [...document.querySelectorAll(".timeline a")].map((bar) => [bar.getAttribute("href"), bar]),
  );
  search.querySelector("button").addEventListener("click", () => print());
  search.querySelector("input").addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const { body, text } of pairings) {
      body.hidden = !words.every((word) => text.includes(word));
      bars.get(`#${body.id}`).classList.toggle("unmatched", body.hidden);
    }
    const found = pairings.filter(({ body }) => !body.hidden).length;
    search.querySelector("output").value = words.length
      ? `${found} of ${pairings.length} pairings match ${words.join(" ")}`
      : "";
  });
}

// The replay's controls, and picking out an agent in the charts. Names only ever become text.

// {% include "city.js" %}
// {% include "ground.js" %}
// {% include "traffic.js" %}

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

class Replay {
  chosen = new Map(); // by a run's name: the choice outlives a change of scenario
  panels = [];
  playing = false;
  cityKey = element("p", { id: "city-key", className: "hint" });

  constructor() {
    const seeds = new Set(data.worlds.map((world) => world.seed));
    for (const { scenario, seed } of data.worlds) {
      byId("world").add(new Option(seeds.size > 1 ? `${scenario}, seed ${seed}` : scenario));
    }
    byId("legend").after(this.cityKey);
    byId("world").onchange = () => this.open();
    byId("play").onclick = () => this.play(!this.playing);
    byId("time").oninput = () => {
      this.play(false);
      this.draw();
    };
    for (const link of document.querySelectorAll("[data-scenario]")) {
      link.onclick = () => {
        byId("world").selectedIndex = data.worlds.findIndex((world) => world.scenario === link.dataset.scenario);
        this.open();
      };
    }
    addEventListener("resize", () => this.draw());
    this.open();
  }

  async open() {
    const index = byId("world").selectedIndex;
    const world = await unpack(data.worlds[index].packed);
    if (index !== byId("world").selectedIndex) return; // another was chosen meanwhile
    this.world = world;
    this.play(false);
    byId("time").value = byId("time").max = world.times_s.length - 1;
    for (const key of document.querySelectorAll("[data-mark]")) key.hidden = !world.shows[key.dataset.mark];
    byId("worst-meaning").textContent = world.worst_meaning && ` (${world.worst_meaning})`;
    byId("legend").classList.toggle("mapped", Boolean(world.city));
    this.cityKey.replaceChildren(...(world.city?.keys() ?? []));
    if (!world.runs.some((run) => this.chosen.get(run.name))) {
      for (const run of world.runs.filter((run) => run.plan).slice(0, 3)) this.chosen.set(run.name, true);
    }
    byId("agents").replaceChildren(...world.runs.map((run) => {
      const onchange = (event) => {
        this.chosen.set(run.name, event.target.checked);
        this.arrange();
      };
      const checked = this.chosen.get(run.name) ?? false;
      return element("label", {}, element("input", { type: "checkbox", checked, onchange }), run.name);
    }));
    this.arrange();
    byId("replay").dataset.showing = index;
  }

  arrange() {
    this.panels = this.world.runs.filter((run) => this.chosen.get(run.name)).map((run) => {
      const canvas = element("canvas", { role: "img", ariaLabel: `The flight of ${run.name}` });
      const [caption, unit] = [element("span", { className: "hint" }), element("small", { className: "hint" })];
      const [score, direction] = [element("output"), element("small", { className: "hint direction" })];
      const heading = element("h3", {}, element("span", { className: "name", title: run.name }, run.name));
      const node = element("div", { className: "panel" }, heading);
      if (run.hindsight) heading.append(element("span", { className: "mark" }, "hindsight"));
      if (run.plan) {
        const stacked = run.captions.some((each) => !each.is_worst); // these captions are longer
        heading.append(element("span", { className: stacked ? "score stacked" : "score" }, caption, direction, score, unit));
        const href = run.plan.split("/").map(encodeURIComponent).join("/");
        const energy = `${Number((run.energy_j / 1000).toPrecision(4))} kJ in all · `;
        node.append(canvas, element("p", { className: "hint" }, energy, element("a", { href }, "plan file")));
      }
      const fault = run.violations?.length ? `infeasible, because it breaks: ${run.violations.join(", ")}` : run.error;
      if (fault) node.append(element("p", { className: "hint fault" }, fault));
      return { run, node, canvas, caption, direction, score, unit };
    });
    byId("panels").replaceChildren(...this.panels.map((panel) => panel.node));
    this.draw();
  }

  draw() {
    if (!this.world) return;
    const frame = byId("time").valueAsNumber;
    byId("clock").value = `${this.world.times_s[frame]} s`;
    for (const { run, canvas, caption, direction, score, unit } of this.panels.filter((panel) => panel.run.plan)) {
      const ended = frame === this.world.times_s.length - 1;
      const shown = run.captions[Number(frame >= run.settled_frame)];
      [caption.textContent, direction.textContent, unit.textContent] = [shown.words, shown.direction, shown.unit];
      score.value = ended ? run.score : run.scores_so_far[frame];
      drawPanel(canvas, this.world, run, frame);
    }
  }

  play(playing) {
    cancelAnimationFrame(this.request);
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    if (!playing) return;
    const last = this.world.times_s.length - 1;
    let playhead = byId("time").valueAsNumber < last ? byId("time").valueAsNumber : 0;
    let before;
    const advance = (now) => {
      playhead += ((now - (before ?? now)) / 1000) * Math.min(15, (last + 1) / 3) * byId("speed").value;
      before = now;
      if (Math.floor(playhead) !== byId("time").valueAsNumber) {
        byId("time").value = Math.min(Math.floor(playhead), last);
        this.draw();
      }
      if (playhead >= last) this.play(false);
      else this.request = requestAnimationFrame(advance);
    };
    this.request = requestAnimationFrame(advance);
  }
}

const plotted = document.querySelectorAll("#charts [data-agent]");
for (const pointed of plotted) {
  pointed.onpointerenter = () => {
    for (const each of plotted) each.classList.toggle("dimmed", each.dataset.agent !== pointed.dataset.agent);
  };
  pointed.onpointerleave = () => plotted.forEach((each) => each.classList.remove("dimmed"));
}

if (data.worlds.length) new Replay();

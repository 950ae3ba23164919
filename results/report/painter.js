// Paints one scene on a plain canvas, so that the playback needs no WebGL. The projection is orthographic.
"use strict";

const INK = {
  craft: ["#38bdf8", "#34d399", "#a78bfa", "#22d3ee", "#818cf8", "#f0abfc"],
  target: "#cbd5e1", link: "#7dd3fc", fault: "#f59e0b", breach: "#ef4444", dead: "#64748b", text: "#94a3b8",
};

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const point = (points, i) => points.subarray(3 * i, 3 * i + 3);

// The largest of 1, 2 and 5 times a power of ten that fits.
function roundLength(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * [5, 2, 1].find((each) => each * power <= length * 1.0001);
}

class Painter {
  static TRAIL_SEGMENTS = 9000;

  constructor(canvas, scene, camera) {
    Object.assign(this, { canvas, scene, camera, pen: canvas.getContext("2d"), selected: null, hovered: null });
    this.size = Math.max(1.7, 5.2 - 1.15 * Math.log10(scene.count));
    this.everyone = scene.ids.map((_, i) => i);
    this.byColour = INK.craft.map((_, k) => this.everyone.filter((i) => i % INK.craft.length === k));
  }

  // Returns the radio links, if it drew them.
  paint(moment, layers) {
    this.begin();
    this.moment = moment;
    this.screen = this.projectAll(moment.positions);
    this.grid();
    this.surroundings();
    if (layers.targets && moment.targets) this.targets();
    const links = layers.links && this.scene.radioRange ? this.scene.links(moment) : null;
    if (links) this.links(links.pairs, Math.min(0.3, Math.max(0.13, 2 / Math.sqrt(links.total))));
    if (layers.trails) this.trails();
    if (layers.bubbles) this.discs(this.everyone, (this.scale * this.scene.collisionRadius) / 2, INK.link, 0.13);
    if (layers.cameras && this.scene.cameras) this.cameras();
    this.spacecraft();
    if (this.selected !== null) this.selection(this.selected, layers);
    const named = layers.names ? this.everyone : [this.selected, this.hovered].filter((i) => i !== null);
    for (const i of named) this.text(this.scene.ids[i], this.screen[2 * i] + 9, this.screen[2 * i + 1] - 7, "#e2e8f0");
    this.bearings();
    return links;
  }

  begin() {
    const { canvas, camera } = this;
    const ratio = Math.min(window.devicePixelRatio || 1, 2);
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [this.width * ratio, this.height * ratio];
    this.pen.scale(ratio, ratio);
    this.pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
    [this.right, this.up] = camera.axes();
    this.scale = camera.scale(this.width, this.height);
    this.origin = [
      this.width / 2 + camera.shift[0] - this.scale * dot(camera.centre, this.right),
      this.height / 2 + camera.shift[1] + this.scale * dot(camera.centre, this.up),
    ];
  }

  project(position) {
    return [this.origin[0] + this.scale * dot(position, this.right), this.origin[1] - this.scale * dot(position, this.up)];
  }

  projectAll(points) {
    const { right, up, scale, origin } = this;
    const screen = new Float32Array((points.length / 3) * 2);
    for (let i = 0, k = 0; i < points.length; i += 3, k += 2) {
      screen[k] = origin[0] + scale * (points[i] * right[0] + points[i + 1] * right[1] + points[i + 2] * right[2]);
      screen[k + 1] = origin[1] - scale * (points[i] * up[0] + points[i + 1] * up[1] + points[i + 2] * up[2]);
    }
    return screen;
  }

  // The spacecraft under the pointer, or null.
  pick(x, y) {
    const gap = (i) => Math.hypot(this.screen[2 * i] - x, this.screen[2 * i + 1] - y);
    const nearest = this.everyone.reduce((best, i) => (gap(i) < gap(best) ? i : best));
    return gap(nearest) < 12 ? nearest : null;
  }

  line(points, colour, alpha, width = 1) {
    Object.assign(this.pen, { strokeStyle: colour, globalAlpha: alpha, lineWidth: width });
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(x, y);
    this.pen.stroke();
  }

  circle(x, y, radius, colour, alpha, filled) {
    Object.assign(this.pen, { strokeStyle: colour, fillStyle: colour, globalAlpha: alpha, lineWidth: radius > 4 ? 1.3 : 1 });
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (filled) this.pen.fill();
    else this.pen.stroke();
  }

  discs(members, radius, colour, alpha, filled = true) {
    for (const i of members) this.circle(this.screen[2 * i], this.screen[2 * i + 1], radius, colour, alpha, filled);
  }

  text(words, x, y, colour = INK.text, textAlign = "left") {
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: 1, textAlign });
    this.pen.fillText(words, x, y);
  }

  // Rings on the local horizontal plane give the eye a floor.
  grid() {
    const { centre, reach } = this.camera;
    const step = roundLength(reach / 2.5);
    const onFloor = (radius, angle) => this.project([centre[0], centre[1] + radius * Math.cos(angle), centre[2] + radius * Math.sin(angle)]);
    const rings = Math.ceil(reach / step);
    for (let ring = 1; ring <= rings; ring++) {
      this.line(Array.from({ length: 97 }, (_, k) => onFloor(ring * step, (k * Math.PI) / 48)), "#475569", 0.3);
    }
    for (const angle of [0, Math.PI / 2]) this.line([onFloor(rings * step, angle), onFloor(-rings * step, angle)], "#475569", 0.3);
  }

  surroundings() {
    const { hostRadius, standoff } = this.scene;
    if (standoff) {
      this.circle(...this.origin, this.scale * standoff, INK.link, 0.04, true);
      this.circle(...this.origin, this.scale * standoff, INK.link, 0.22, false);
    }
    if (hostRadius) this.circle(...this.origin, Math.max(3, this.scale * hostRadius), "#e2e8f0", 0.9, true);
    for (const jam of this.moment.faults.filter((fault) => fault.kind === "jam")) {
      this.circle(...this.project(jam.centre), this.scale * jam.radius, INK.fault, 0.08, true);
      this.circle(...this.project(jam.centre), this.scale * jam.radius, INK.fault, 0.5, false);
    }
  }

  targets() {
    const screen = this.projectAll(this.moment.targets);
    const alpha = Math.max(0.16, 0.85 - 0.24 * Math.log10(this.scene.count));
    for (let k = 0; k < screen.length; k += 2) this.circle(screen[k], screen[k + 1], this.size * 1.6, INK.target, alpha, false);
  }

  links(pairs, alpha) {
    const at = (i) => this.screen.subarray(2 * i, 2 * i + 2);
    for (let k = 0; k < pairs.length; k += 2) this.line([at(pairs[k]), at(pairs[k + 1])], INK.link, alpha, 0.7);
  }

  // They fade with age, and are shorter and coarser in a larger swarm.
  trails() {
    const { track, count, end } = this.scene;
    const segments = Math.max(3, Math.min(120, Math.floor(Painter.TRAIL_SEGMENTS / count / 3) * 3));
    const span = Math.min(this.moment.time, end * Math.max(0.045, Math.min(1, 25 / count ** 1.12)));
    const past = Array.from({ length: segments + 1 }, (_, k) => this.projectAll(track.at(this.moment.time - (span * k) / segments)));
    const bands = segments >= 24 ? 12 : 3;
    for (let band = 0; band < bands; band++) {
      const stretch = past.slice(Math.round((band * segments) / bands), Math.round(((band + 1) * segments) / bands) + 1);
      const alpha = (count > 30 ? 0.55 : 0.85) * (1 - (0.8 * band) / bands) ** 1.3;
      for (const i of this.everyone) {
        const points = stretch.map((screen) => [screen[2 * i], screen[2 * i + 1]]);
        this.line(points, INK.craft[i % INK.craft.length], alpha, count > 30 ? 1 : 1.7);
      }
    }
  }

  cameras() {
    const { cameras, count } = this.scene;
    const length = (count > 30 ? 22 : 40) / 127;
    for (const i of this.everyone) {
      const look = point(cameras, this.moment.frame * count + i);
      const [x, y] = this.screen.subarray(2 * i, 2 * i + 2);
      const [dx, dy] = [length * dot(look, this.right), -length * dot(look, this.up)];
      const edges = [-0.2, 0.2].map((spread) => [x + dx - spread * dy, y + dy + spread * dx]);
      this.line([[x, y], ...edges, [x, y]], "#fef9c3", 0.45);
      Object.assign(this.pen, { fillStyle: "#fef9c3", globalAlpha: 0.15 }).fill();
    }
  }

  spacecraft() {
    const { struck, dead, frame, breaches } = this.moment;
    const burning = this.everyone.filter((i) => this.scene.burning[frame * this.scene.count + i]);
    this.discs(burning, this.size * 2, "#ffffff", this.scene.count > 200 ? 0.12 : 0.22);
    this.byColour.forEach((members, k) => this.discs(members.filter((i) => !struck[i]), this.size, INK.craft[k], 1));
    this.discs(this.everyone.filter((i) => struck[i] && !dead[i]), this.size, INK.fault, 1);
    this.discs(this.everyone.filter((i) => dead[i]), this.size, INK.dead, 1);
    this.discs(burning, this.size * 0.5, "#ffffff", 1);
    this.discs(breaches.flatMap((breach) => breach.pair), this.size * 2 + 3, INK.breach, 1, false);
  }

  // One spacecraft's whole path, its own links, and the way to its last target.
  selection(i, layers) {
    const { track, times, targetOf, formations } = this.scene;
    this.line(times.map((_, frame) => this.project(point(track.frame(frame), i))), "#ffffff", 0.7, 1.3);
    if (layers.links && this.scene.radioRange) this.links(this.scene.links(this.moment, i).pairs, 0.6);
    const slot = this.moment.formation === formations.at(-1) ? (this.moment.formation?.ids.indexOf(targetOf[i]) ?? -1) : -1;
    if (slot >= 0) this.circle(...this.project(point(this.moment.targets, slot)), this.size + 5, "#ffffff", 1, false);
    this.discs([i], this.size + 2, "#ffffff", 1);
  }

  // The axes, and a bar for scale.
  bearings() {
    const [x, y] = [62, this.height - 44];
    ["Radial", "Along-track", "Normal"].forEach((name, k) => {
      const [dx, dy] = [this.right[k], -this.up[k]];
      if (Math.hypot(dx, dy) < 0.3) return;
      this.line([[x, y], [x + 26 * dx, y + 26 * dy]], INK.text, 0.9, 1.3);
      const side = dx > 0.3 ? "left" : dx < -0.3 ? "right" : "center";
      this.text(name, x + 30 * dx, y + 34 * dy + 4, INK.text, side);
    });
    const metres = roundLength(130 / this.scale);
    const [right, low] = [this.width - 22, this.height - 22];
    const left = right - metres * this.scale;
    this.line([[left, low - 4], [left, low], [right, low], [right, low - 4]], INK.text, 0.9, 1.3);
    const label = metres >= 1000 ? `${metres / 1000} km` : `${Number(metres.toPrecision(1))} m`;
    this.text(label, (left + right) / 2, low - 7, INK.text, "center");
  }
}

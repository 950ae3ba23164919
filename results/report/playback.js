// The playback's clock, camera and controls. Runs that are compared share all three.
"use strict";

class Camera {
  // Yaw about the radial axis, and pitch above the local horizontal, in rad.
  static VIEWS = { oblique: [0.45, 0.42], side: [0, 0], top: [0, Math.PI / 2], front: [Math.PI / 2, 0] };

  constructor(landmarks, onOrigin) {
    const ends = [0, 1, 2].map((k) => Camera.bulk(landmarks.map((mark) => mark[k])));
    this.centre = ends.map(([low, high]) => (onOrigin ? 0 : (low + high) / 2));
    this.reach = Math.max(...ends.map(([low, high]) => (high - low) / 2), 0.1);
    this.offsets = landmarks.map((mark) => mark.map((value, k) => value - this.centre[k]));
    this.look("oblique");
  }

  // The least and the most, but for a few strays.
  static bulk(values) {
    const sorted = Float64Array.from(values).sort();
    const strays = Math.floor(sorted.length / 1000);
    return [sorted[strays], sorted.at(-1 - strays)];
  }

  look(view) {
    [this.yaw, this.pitch] = Camera.VIEWS[view];
    [this.zoom, this.shift] = [1, [0, 0]];
    const halfSpan = (axis) => Math.max(...Camera.bulk(this.offsets.map((each) => dot(each, axis))).map(Math.abs));
    this.halfSpans = this.axes().map((axis) => Math.max(halfSpan(axis), this.reach / 20));
  }

  // The screen's right and up, in RTN. At zero yaw the track runs to the right, and radial is up.
  axes() {
    const [sinYaw, cosYaw, sinPitch] = [Math.sin(this.yaw), Math.cos(this.yaw), Math.sin(this.pitch)];
    return [[0, cosYaw, sinYaw], [Math.cos(this.pitch), -sinYaw * sinPitch, cosYaw * sinPitch]];
  }

  // Pixels to the metre.
  scale(width, height) {
    return this.zoom * 0.45 * Math.min(width / this.halfSpans[0], height / this.halfSpans[1]);
  }

  magnify(factor) {
    const zoom = Math.min(Math.max(this.zoom * factor, 0.02), 1000);
    [this.zoom, this.shift] = [zoom, this.shift.map((pixels) => (pixels * zoom) / this.zoom)];
  }
}

(() => {
  const PLAY_MS = 24000;
  const $ = (selector) => document.querySelector(selector);
  const make = (name, className, textContent = "") => Object.assign(document.createElement(name), { className, textContent });
  const spelt = (value) => value.toLocaleString("en-US", { maximumFractionDigits: end < 100 ? 2 : 0 });

  const scenes = DATA.scenes.map((data) => new Scene(data));
  const end = Math.max(...scenes.map((scene) => scene.end));
  const camera = new Camera(scenes.flatMap((scene) => scene.landmarks()), scenes.some((scene) => scene.hostRadius));
  const switches = Object.fromEntries([...document.querySelectorAll(".playback [type=checkbox]")].map((box) => [box.name, box]));
  const views = scenes.map(addView);
  let [time, playedAt, queued] = [0, null, false];

  function addView(scene) {
    const [canvas, status] = [make("canvas", ""), make("div", "status")];
    $(".views").appendChild(make("div", "view")).append(canvas, status);
    const painter = new Painter(canvas, scene, camera);
    listen(canvas, painter);
    return { scene, painter, status };
  }

  function listen(canvas, painter) {
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = ({ buttons, shiftKey, movementX: dx, movementY: dy, offsetX, offsetY }) => {
      if (!buttons) {
        const before = painter.hovered;
        painter.hovered = painter.pick(offsetX, offsetY);
        if (painter.hovered === before) return;
      } else if (shiftKey) {
        camera.shift = [camera.shift[0] + dx, camera.shift[1] + dy];
      } else {
        camera.yaw -= dx / 150;
        camera.pitch = Math.min(Math.max(camera.pitch + dy / 150, -Math.PI / 2), Math.PI / 2);
      }
      dragged += Math.hypot(dx, dy);
      refresh();
    };
    canvas.onclick = (event) => {
      if (dragged < 4) painter.selected = painter.pick(event.offsetX, event.offsetY);
      refresh();
    };
    // The plain wheel is left to scroll the page. A pinch on a touchpad arrives with Ctrl.
    const zoom = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      camera.magnify(Math.exp(-Math.min(Math.max(event.deltaY, -25), 25) / 100));
      refresh();
    };
    canvas.addEventListener("wheel", zoom, { passive: false });
  }

  function statusLines(scene, moment, links) {
    const lines = scenes.length > 1 ? [make("span", "title", scene.label)] : [];
    if (links) {
      const drawn = links.pairs.length / 2;
      const thinned = drawn < links.total ? `, of which the shortest ${spelt(drawn)} are drawn` : "";
      lines.push(make("span", "links", `${spelt(links.total)} radio link${links.total === 1 ? "" : "s"}${thinned}`));
    }
    for (const { kind, count, radius } of moment.faults) {
      lines.push(make("span", "fault", `${kind} · ${radius ? `radius ${spelt(radius)} m` : `${spelt(count)} spacecraft`}`));
    }
    const hits = moment.breaches.map(({ pair }) => [...pair.map((i) => scene.ids[i]), "the host"].slice(0, 2).join(" and "));
    if (hits.length) lines.push(make("span", "hit", hits.length > 1 ? `${hits.length} breaches` : `breach · ${hits[0]}`));
    return lines;
  }

  function render(now) {
    queued = false;
    if (playedAt !== null) {
      time = Math.min(end, time + (Math.max(now - playedAt, 0) / PLAY_MS) * end * $("#pace").value);
      playedAt = time < end ? now : null;
      refresh();
    }
    const layers = Object.fromEntries(Object.values(switches).map((box) => [box.name, box.checked]));
    for (const { scene, painter, status } of views) {
      const moment = scene.moment(time);
      status.replaceChildren(...statusLines(scene, moment, painter.paint(moment, layers)));
    }
    $("#time").value = time;
    $("#clock").textContent = `${spelt(time)} / ${spelt(end)} s`;
    $("#play").textContent = playedAt === null ? "Play" : "Pause";
    Charts.mark(time);
  }

  function refresh() {
    if (!queued) requestAnimationFrame(render);
    queued = true;
  }

  function seek(to) {
    time = Math.min(Math.max(to, 0), end);
    refresh();
  }

  function markTimeline() {
    const mark = (className, from, to) => {
      const style = `left: ${(100 * from) / end}%; width: ${(100 * (Math.min(to, end) - from)) / end}%`;
      if (from <= end) $("#marks").appendChild(make("i", className)).style.cssText = style;
    };
    for (const fault of scenes.flatMap((scene) => scene.faults)) mark("", fault.start, fault.end);
    for (const breach of scenes.flatMap((scene) => scene.breaches.slice(0, 100))) mark("hit", breach.time, breach.time);
  }

  function offerWhatApplies() {
    const any = (has) => scenes.some(has);
    switches.targets.parentElement.hidden = $(".key span").hidden = !any((scene) => scene.formations.length);
    switches.links.parentElement.hidden = !any((scene) => scene.radioRange);
    switches.cameras.parentElement.hidden = !any((scene) => scene.cameras);
    switches.names.checked = !any((scene) => scene.count > 12);
    $(".key .struck").hidden = !any((scene) => scene.faults.some((fault) => fault.kind !== "dead"));
    $(".key .dead").hidden = !any((scene) => scene.faults.some((fault) => fault.kind === "dead"));
    $(".key .hit").hidden = !any((scene) => scene.breaches.length);
  }

  $("#time").max = end;
  $("#time").oninput = (event) => seek(Number(event.target.value));
  $("#play").onclick = () => {
    playedAt = playedAt === null ? performance.now() : null;
    seek(time < end || playedAt === null ? time : 0);
  };
  $(".playback").addEventListener("change", refresh);
  $(".playback").addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.view) camera.look(dataset.view);
    if (dataset.zoom) camera.magnify(Number(dataset.zoom));
    refresh();
  });
  new ResizeObserver(refresh).observe($(".views"));
  Charts.onSeek = seek;
  markTimeline();
  offerWhatApplies();
  // The end, with its trails, says more at first sight than the start does.
  time = end;
  render();
})();

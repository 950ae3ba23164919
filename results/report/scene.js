// One run's data from scene.py: where everything is, and who hears whom, at any time.
"use strict";

// Positions at a series of times. Between them it follows a cubic, so that coarse samples still move smoothly.
class Track {
  constructor(times, encoded) {
    this.times = times;
    this.points = new Float32Array(Track.bytes(encoded).buffer);
    this.width = this.points.length / times.length;
  }

  static bytes(encoded) {
    const text = atob(encoded);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return bytes;
  }

  // The last frame that is not after this time.
  frameAt(time) {
    let [low, high] = [0, this.times.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.times[middle] <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  frame(number) {
    return this.points.subarray(number * this.width, (number + 1) * this.width);
  }

  at(time) {
    const { times } = this;
    const number = this.frameAt(time);
    if (number === times.length - 1 || time <= times[number]) return this.frame(number);
    const around = [Math.max(number - 1, 0), number, number + 1, Math.min(number + 2, times.length - 1)];
    const [a, b, c, d] = around.map((each) => this.frame(each));
    const [ta, tb, tc, td] = around.map((each) => times[each]);
    const s = (time - tb) / (tc - tb);
    const along = s * s * (3 - 2 * s);
    const leaving = (s * (1 - s) ** 2 * (tc - tb)) / (tc - ta);
    const arriving = (s * s * (s - 1) * (tc - tb)) / (td - tb);
    return b.map((value, i) => value + along * (c[i] - value) + leaving * (c[i] - a[i]) + arriving * (d[i] - value));
  }
}

class Scene {
  static MOST_LINKS = 1500;

  constructor(data) {
    Object.assign(this, data);
    this.count = data.ids.length;
    this.end = data.times.at(-1);
    this.track = new Track(data.times, data.positions);
    this.burning = Track.bytes(data.burning);
    this.cameras = data.cameras && new Int8Array(Track.bytes(data.cameras).buffer);
    this.formations = data.formations.map((each) => ({ ...each, track: new Track(each.times, each.positions) }));
    this.faults = data.faults.map((fault) => ({ ...fault, victims: new Set(fault.victims) }));
  }

  moment(time) {
    time = Math.min(time, this.end);
    const positions = this.track.at(time);
    const faults = this.faults.filter((fault) => fault.start <= time && time < fault.end);
    const formation = this.formations.findLast((each) => each.depart <= time);
    const linger = this.end / 80;
    return {
      time, positions, faults, formation,
      frame: this.track.frameAt(time),
      targets: formation?.track.at(time),
      breaches: this.breaches.filter((breach) => Math.abs(breach.time - time) <= linger),
      ...this.health(faults, positions),
    };
  }

  // `side` is equal for two spacecraft unless a partition parts them.
  health(faults, positions) {
    const [struck, dead, silent] = [0, 1, 2].map(() => new Uint8Array(this.count));
    const side = new Array(this.count).fill("");
    faults.forEach((fault, number) => {
      for (const i of fault.victims) {
        if (fault.kind === "jam" && Math.hypot(...fault.centre.map((c, k) => positions[3 * i + k] - c)) > fault.radius) continue;
        struck[i] = 1;
        if (fault.kind === "dead") dead[i] = 1;
        if (fault.kind === "partition") side[i] += `${number},`;
        if (["dead", "blackout", "jam"].includes(fault.kind)) silent[i] = 1;
      }
    });
    return { struck, dead, silent, side };
  }

  // Pairs in range that no fault cuts, as [i, j, i, j, ...]. Of too many, only the shortest are listed.
  links({ positions: p, silent, side }, only = null) {
    const reach2 = this.radioRange ** 2;
    let [found, total, limit2] = [[], 0, reach2];
    const shortest = () => found.sort((a, b) => a[0] - b[0]).slice(0, Scene.MOST_LINKS);
    for (let i = only ?? 0; i < (only === null ? this.count : only + 1); i++) {
      if (silent[i]) continue;
      const [x, y, z] = p.subarray(3 * i, 3 * i + 3);
      for (let j = only === null ? i + 1 : 0; j < this.count; j++) {
        const gap2 = (p[3 * j] - x) ** 2 + (p[3 * j + 1] - y) ** 2 + (p[3 * j + 2] - z) ** 2;
        if (gap2 > reach2 || j === i || silent[j] || side[i] !== side[j]) continue;
        total++;
        if (gap2 <= limit2) found.push([gap2, i, j]);
      }
      if (found.length > 2 * Scene.MOST_LINKS) limit2 = (found = shortest()).at(-1)[0];
    }
    return { total, pairs: shortest().flatMap(([, i, j]) => [i, j]) };
  }

  // A spread of the points that the view must hold.
  landmarks() {
    const marks = this.standoff ? [0, 1, 2].flatMap((k) => [-1, 1].map((sign) => [0, 0, 0].with(k, sign * this.standoff))) : [];
    if (this.hostRadius) marks.push([0, 0, 0]);
    for (const { points } of [this.track, ...this.formations.map((each) => each.track)]) {
      const count = points.length / 3;
      const wanted = Math.min(count, 20000);
      for (let n = 0; n < wanted; n++) {
        // A large prime steps through frames and spacecraft alike.
        const i = 3 * (wanted === count ? n : (n * 1299709) % count);
        marks.push([points[i], points[i + 1], points[i + 2]]);
      }
    }
    return marks;
  }
}

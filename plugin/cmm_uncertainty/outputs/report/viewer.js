// The 3D view, on three.js. A vertex is drawn at base + magnification * offset, as in overlay/pieces.py.
"use strict";

function readPieces([header, body]) {
  const count = header.vertices;
  const [planes, bytes] = [new Uint8Array(body), new Uint8Array(24 * count)];
  for (let plane = 0; plane < 3; plane++) {
    for (let i = 0; i < 6 * count; i++) bytes[4 * i + plane + 1] = planes[6 * count * plane + i];
  }
  const [numbers, tables] = [new Float32Array(bytes.buffer), new Int32Array(body.slice(18 * count))];
  let first = 0;
  return header.pieces.map(([layer, size, corners, start, length, opacity, width, limit, decision, ratio, feature, value]) => {
    const columns = [0, 1, 2, 3, 4, 5].map((n) => numbers.subarray(n * count + first, n * count + first + size));
    first += size;
    const cells = tables.subarray(start, start + length);
    return { layer, size, corners, cells, columns, opacity, width, limit: limit ?? Infinity, decision, ratio, feature, value };
  });
}

// One object for pieces that are drawn alike, so that thousands of features take few draw calls.
function mergedObject(pieces, magnification, colour, opacity, size) {
  const { corners, width } = pieces[0];
  const positions = new Float32Array(3 * pieces.reduce((sum, piece) => sum + piece.size, 0));
  const indices = new Uint32Array(pieces.reduce((sum, piece) => sum + piece.cells.length, 0));
  let [vertex, index] = [0, 0];
  for (const { size, cells, columns } of pieces) {
    for (const cell of cells) indices[index++] = vertex + cell;
    for (let i = 0; i < size; i++, vertex++) {
      for (let axis = 0; axis < 3; axis++) positions[3 * vertex + axis] = columns[axis][i] + magnification * columns[axis + 3][i];
    }
  }
  const look = { color: colour, opacity, transparent: opacity < 1, depthWrite: opacity > 0.8 };
  if (corners === 2 && width > 1) {
    const ends = Float32Array.from({ length: 3 * indices.length }, (_, i) => positions[3 * indices[Math.floor(i / 3)] + (i % 3)]);
    const material = new THREE.LineMaterial({ ...look, linewidth: width, resolution: size });
    return new THREE.LineSegments2(new THREE.LineSegmentsGeometry().setPositions(ends), material);
  }
  const geometry = new THREE.BufferGeometry().setAttribute("position", new THREE.BufferAttribute(positions, 3));
  if (corners === 1) return new THREE.Points(geometry, new THREE.PointsMaterial({ ...look, size: 2.5, sizeAttenuation: false }));
  geometry.setIndex(new THREE.BufferAttribute(indices, 1));
  if (corners === 2) return new THREE.LineSegments(geometry, new THREE.LineBasicMaterial(look));
  return new THREE.Mesh(geometry, new THREE.MeshPhongMaterial({ ...look, side: THREE.DoubleSide, flatShading: true, specular: 0 }));
}

// Returns null, and says so in the page, where the browser has no WebGL.
async function createViewer(view, unpack, onFeature) {
  const find = (selector) => view.querySelector(selector);
  const [canvas, svg, slider, colourChoice] = ["canvas", "#labels", "#magnification", "#colour"].map(find);
  const options = { antialias: false, preserveDrawingBuffer: true };
  const context = canvas.getContext("webgl2", options) ?? canvas.getContext("webgl", options);
  if (!context) {
    view.classList.add("failed");
    view.textContent = "The 3D view needs WebGL, which this browser has switched off. The tables are complete without it.";
    return null;
  }
  const renderer = new THREE.WebGLRenderer({ canvas, context });
  const [world, drawn, size] = [new THREE.Scene(), new THREE.Group(), new THREE.Vector2(1, 1)];
  const [camera, lamp] = [new THREE.OrthographicCamera(), new THREE.DirectionalLight(0xffffff, 0.42)];
  world.background = new THREE.Color(0xffffff);
  world.add(drawn, camera, new THREE.AmbientLight(0xffffff, 0.66));
  camera.add(lamp, lamp.target);
  lamp.position.set(0.3, 0.5, 1);

  const cad = readPieces(await unpack("cad"));
  const names = JSON.parse(view.dataset.parts);
  let magnification = Number(view.dataset.magnification);
  let [scene, controls, part, chosen, value, shown, omitted, pending] = [null, null, -1, [], -1, [], [], 0];
  const isOn = (layer) => find(`[data-layer="${layer}"]`)?.checked;
  const onScreen = (x, y, z) => {
    const place = new THREE.Vector3(x, y, z).project(camera);
    return { x: ((place.x + 1) * size.x) / 2, y: ((1 - place.y) * size.y) / 2 };
  };

  // With the switch on, the features that need attention; else, or where none does, null.
  function focus() {
    const urgent = scene.labels.filter((label) => label.urgent).map((label) => label.feature);
    return find("#focus").checked && urgent.length ? new Set(urgent) : null;
  }

  function rebuild() {
    if (!scene) return;
    const layers = new Set([...view.querySelectorAll("[data-layer]:checked")].map((box) => box.dataset.layer));
    const isChosen = (piece) => (value >= 0 ? piece.value === value : piece.value >= 0 && chosen.includes(piece.feature));
    const urgent = focus();
    const isInFocus = ({ layer, feature }) =>
      ["cad", "features"].includes(layer) || chosen.includes(feature) || (layer === "boundaries" && urgent.has(feature));
    const wanted = scene.pieces.filter((piece) => (layers.has(piece.layer) && (!urgent || isInFocus(piece))) || isChosen(piece));
    shown = wanted.filter((piece) => magnification <= piece.limit);
    const groups = new Map();
    for (const piece of shown) {
      const aside = chosen.length && piece.feature >= 0 && (!chosen.includes(piece.feature) || (piece.value >= 0 && !isChosen(piece)));
      const opacity = aside ? piece.opacity * 0.2 : chosen.includes(piece.feature) ? Math.min(1, piece.opacity * 1.5) : piece.opacity;
      const key = JSON.stringify([piece[colourChoice.value], opacity, piece.corners, piece.width, piece.layer === "cad"]);
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(piece);
    }
    for (const { geometry, material } of drawn.children) [geometry, material].forEach((each) => each.dispose());
    drawn.clear();
    for (const [key, pieces] of groups) {
      const [colour, opacity] = JSON.parse(key);
      const object = mergedObject(pieces, magnification, colour, opacity, size);
      drawn.add(Object.assign(object, { renderOrder: pieces[0].layer === "cad" ? -1 : opacity }));
    }
    omitted = omissions(wanted.filter((piece) => magnification > piece.limit), isChosen);
    const title = names.length > 1 ? `Part ${names[part]} · ` : "";
    find("#scale").textContent = `${title}Uncertainties, deviations and zones ×${magnification}`;
    for (const legend of view.querySelectorAll(".legend")) legend.hidden = legend.dataset.mode !== colourChoice.value;
    render();
  }

  function omissions(hidden, isChosen) {
    const said = [];
    const count = new Set(hidden.map((piece) => `${piece.feature} ${piece.value}`)).size;
    if (count) said.push(`Too large to draw in full at ×${magnification}: ${count} ${count > 1 ? "zones or size shells" : "zone or size shell"}.`);
    const limits = hidden.filter(isChosen).map((piece) => piece.limit);
    if (limits.length) said.push(`The selected zone fits below ×${Math.floor(Math.min(...limits))}.`);
    if (value >= 0 && !scene.pieces.some(isChosen)) said.push("The selected value has no zone that can be placed.");
    return scene.pieces.length ? said : ["This part has no features to draw."];
  }

  function render() {
    pending = 0;
    renderer.render(world, camera);
    const urgent = focus();
    const isNamed = (feature) => (urgent ? urgent.has(feature) && !chosen.length : feature >= 0 || isOn("frames"));
    const labels = scene.labels
      .filter(({ feature }) => chosen.includes(feature) || (isOn("labels") && isNamed(feature)))
      .map(({ anchor, name, lines, tone, feature, bare, body }) => ({
        body: () => body.map((place) => onScreen(...place)),
        ...onScreen(...anchor), lines: urgent && !chosen.includes(feature) ? [name] : lines, feature, bare, colour: tone[colourChoice.value],
        chosen: chosen.includes(feature), faint: chosen.length > 0 && !chosen.includes(feature),
      }));
    // A label keeps its place when it is chosen, unless it would find none.
    let missing = drawLabels(svg, labels, size.x, size.y);
    if (missing && chosen.length) missing = drawLabels(svg, labels.sort((a, b) => b.chosen - a.chosen), size.x, size.y);
    const crowded = missing ? [`No room for ${missing} of the labels: zoom in to see them.`] : [];
    const aside = urgent ? ["Click a feature or a row for its zones, points and values."] : [];
    find("#omitted").textContent = [...aside, ...scene.notes, ...omitted, ...crowded].join(" ");
  }

  function resize() {
    if (!scene || !canvas.clientWidth || matchMedia("print").matches) return;
    size.set(canvas.clientWidth, canvas.clientHeight);
    view.style.setProperty("--drawn-aspect", size.x / size.y);
    // Twice the pixels smooth the edges, and serve the printer too.
    renderer.setPixelRatio(Math.max(window.devicePixelRatio, 2));
    renderer.setSize(size.x, size.y, false);
    const half = Math.max(scene.half, (scene.halfWidth * size.y) / size.x);
    Object.assign(camera, { left: (-half * size.x) / size.y, right: (half * size.x) / size.y, top: half, bottom: -half, near: 0, far: 40 * Math.max(scene.half, scene.halfWidth) });
    camera.updateProjectionMatrix();
    rebuild();
  }

  function resetView() {
    controls?.dispose();
    camera.up.set(0, 0, 0).setComponent(scene.up, 1);
    camera.position.fromArray(scene.toward).multiplyScalar(20 * Math.max(scene.half, scene.halfWidth)).add(new THREE.Vector3(...scene.centre));
    camera.zoom = 1;
    controls = new THREE.OrbitControls(camera, canvas);
    controls.target.fromArray(scene.centre);
    controls.update();
    controls.addEventListener("change", () => (pending ||= requestAnimationFrame(render)));
    resize();
  }

  // The feature that is drawn nearest to a pixel. The wide, faint sheets of planes yield to what lies on them.
  function featureAt(x, y) {
    let [best, nearest] = [-1, 45];
    for (const { feature, size, columns, opacity, layer } of shown) {
      if (feature < 0 || layer.endsWith("zones")) continue;
      for (let i = 0; i < size; i++) {
        const place = onScreen(...[0, 1, 2].map((axis) => columns[axis][i] + magnification * columns[axis + 3][i]));
        const distance = Math.hypot(place.x - x, place.y - y) + (opacity < 0.2 || layer === "points" ? 12 : 0);
        if (distance < nearest) [best, nearest] = [feature, distance];
      }
    }
    return best;
  }

  let pressed = null;
  canvas.addEventListener("pointerdown", (event) => (pressed = event));
  canvas.addEventListener("click", (event) => {
    const dragged = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4;
    if (scene && !dragged) onFeature(featureAt(event.offsetX, event.offsetY));
  });
  svg.addEventListener("click", (event) => onFeature(Number(event.target.closest("[data-feature]")?.dataset.feature ?? -1)));
  slider.max = Math.log10(magnification) + 1.5;
  slider.min = Math.min(0, Math.log10(magnification));
  slider.value = Math.log10(magnification);
  slider.addEventListener("input", () => {
    magnification = Number((10 ** slider.value).toPrecision(2));
    rebuild();
  });
  view.addEventListener("change", (event) => event.target !== slider && rebuild());
  find("#reset").addEventListener("click", resetView);
  new ResizeObserver(resize).observe(canvas);

  return {
    async showPart(index) {
      part = index;
      const unpacked = await unpack(`scene-${index}`);
      if (part !== index) return;
      const before = scene;
      scene = { ...unpacked[0], pieces: [...(unpacked[0].cad ? cad : []), ...readPieces(unpacked)] };
      const moved = !before || Math.hypot(before.half - scene.half, ...scene.centre.map((x, i) => x - before.centre[i])) > scene.half / 3;
      if (moved) resetView();
      else rebuild();
    },
    select(features, index) {
      if (!features.length && !chosen.length && index === value) return;
      [chosen, value] = [features, index];
      rebuild();
    },
  };
}

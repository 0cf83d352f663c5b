/** The cortex: as glass around other things, or as a surface that the overlay colours. */

import { Feed } from "../core/sources.js";
import { config, resolved, view, watch, workspace } from "../core/view.js";
import { marksChanged, selectionMarks } from "../images/marks.js";
import { Brush, overlayChanged, overlayScale } from "../images/overlay.js";
import { channels } from "../images/scales.js";
import { Sampler } from "../images/volume.js";
import { nearestDrawn } from "./camera.js";

const PICK_WITHIN_PX = 10;
const SELECTION_TINT = 0.45;

const VERTEX = `
  uniform highp sampler2D uCorners, uNormals, uColours;
  varying vec3 vNormal, vColour;
  void main() {
    int vertex = int(item(uCorners, gl_VertexID).r);
    vNormal = item(uNormals, vertex).xyz;
    vColour = item(uColours, vertex).rgb;
    gl_Position = clip(world());
  }`;
const SURFACE = {
  vertex: VERTEX,
  fragment: `
    varying vec3 vNormal, vColour;
    void main() {
      float light = 0.3 + 0.7 * abs(dot(normalize(vNormal), uToward));
      gl_FragData[0] = vec4(vColour * light, 1.0);
    }`,
};
const VEIL = {
  vertex: VERTEX,
  translucent: true,
  fragment: `
    uniform float uOpacity;
    varying vec3 vNormal, vColour;
    void main() {
      if (!gl_FrontFacing) discard;
      float light = 0.3 + 0.7 * abs(dot(normalize(vNormal), uToward));
      // Folds lie several deep, so grey is thinned more than colour, which should stay legible.
      float vivid = min(1.0, 2.5 * (max(vColour.r, max(vColour.g, vColour.b)) - min(vColour.r, min(vColour.g, vColour.b))));
      gl_FragData[0] = vec4(vColour * light, mix(pow(uOpacity, 3.0), uOpacity, vivid));
    }`,
};
const GLASS = {
  vertex: VERTEX,
  translucent: true,
  fragment: `
    varying vec3 vNormal, vColour;
    void main() {
      float grazing = 1.0 - abs(dot(normalize(vNormal), uToward));
      if (!gl_FrontFacing) discard;
      gl_FragData[0] = vec4(vec3(0.6, 0.68, 0.8) * (1.0 - 0.7 * uOnPaper), 0.008 + 0.11 * grazing * grazing * grazing);
    }`,
};

/** `samples` holds, for each vertex, the world point whose value it shows. */
const cortex = new Feed("cortex", () => resolved("backdrop") !== "planes");

const showsRois = () => workspace().layers.includes("rois");

/** Beside ROIs, each vertex shows the BOLD signal of the voxels where its fibres end. */
const byFibres = new Feed(
  "cortex-rows",
  () => showsRois() && resolved("backdrop") === "surface" && view.overlay === "bold",
  ({ rows }) => Sampler.averaging(rows),
);

/** Add the glass and the surface to the scene. */
export async function addCortex(scene) {
  const layers = {
    glass: await scene.stage.layer("glass", GLASS),
    surface: await scene.stage.layer("surface", SURFACE),
    veil: await scene.stage.layer("veil", VEIL),
  };
  const loaded = {};
  let painter = null;
  const isSurface = () => resolved("backdrop") === "surface" && cortex.data;
  scene.parts.push({
    prepare() {
      const isVeiled = isSurface() && showsRois() && view.roi_surface_opacity < 1;
      const backdrop = isVeiled ? "veil" : resolved("backdrop");
      for (const [name, layer] of Object.entries(layers)) layer.visible = name === backdrop && cortex.data;
      scene.showBar("surface", isSurface() ? overlayScale() : null);
      if (!layers[backdrop] || !cortex.data) return;
      if (loaded[backdrop] !== cortex.data) load(layers[backdrop], (loaded[backdrop] = cortex.data));
      if (!isSurface()) return;
      if (painter?.mesh !== cortex.data) painter = { mesh: cortex.data, brush: new Brush(cortex.data.samples) };
      layers.veil.uniforms.uOpacity = view.roi_surface_opacity;
      layers[backdrop].setItems("uColours", colours(painter), 4);
    },
    hit(sight) {
      const hit = isSurface() && nearestDrawn(sight, cortex.data.vertices, PICK_WITHIN_PX);
      return hit && { ...hit, point: [...cortex.data.samples.subarray(3 * hit.index, 3 * hit.index + 3)] };
    },
  });
  for (const feed of [cortex, byFibres]) feed.changed.on(scene.redraw);
  watch(["backdrop", "workspace", "roi_surface_opacity"], scene.redraw);
  for (const signal of [overlayChanged, marksChanged]) signal.on(() => isSurface() && scene.redraw());
}

function load(layer, { vertices, faces, normals }) {
  layer.setGeometry("triangles", vertices, faces);
  layer.setItems("uCorners", Float32Array.from(faces));
  layer.setItems("uNormals", normals, 3);
  layer.setItems("uColours", new Uint8Array(4), 4);
}

function colours({ mesh: { samples }, brush }) {
  const pixels = new Uint8ClampedArray((4 * samples.length) / 3).fill(165);
  const accent = channels(config.colours.accent);
  for (const { labels } of selectionMarks()) {
    for (let vertex = 0; vertex < samples.length / 3; vertex++) {
      if (!labels.at(samples[3 * vertex], samples[3 * vertex + 1], samples[3 * vertex + 2])) continue;
      accent.forEach((tint, c) => (pixels[4 * vertex + c] += SELECTION_TINT * (tint - pixels[4 * vertex + c])));
    }
  }
  const mapped = byFibres.wanted() && !byFibres.stale && !byFibres.busy ? byFibres.data : null;
  brush.paint(pixels, mapped?.ends.length === samples.length / 3 ? mapped : null);
  return pixels;
}

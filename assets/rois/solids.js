/** ROIs in the 3-D view, where they can be dragged in the plane of the screen. */

import { element } from "../core/dom.js";
import { resolved, view } from "../core/view.js";
import { channels } from "../images/scales.js";
import { dragOf } from "./edits.js";
import { centreOf, focused, rois, roisChanged } from "./set.js";

const GRAB_WITHIN_PX = 7;
const CLICK_WITHIN_PX = 3;
const MOST_NUMBERED = 40;

/** A corner is an offset from its ROI's centre, so a drag uploads one point and no geometry. */
const vertex = (depth) => `
  uniform highp sampler2D uCorners, uCentres, uColours;
  varying vec3 vNormal;
  varying vec4 vColour;
  void main() {
    vec4 corner = item(uCorners, gl_VertexID);
    vec4 centre = item(uCentres, int(corner.w));
    vNormal = corner.xyz;
    vColour = item(uColours, int(corner.w));
    gl_Position = centre.w > 0.5 ? clip(centre.xyz + world()) : HIDDEN;
    ${depth}
  }`;
const fragment = (opacity) => `
  varying vec3 vNormal;
  varying vec4 vColour;
  uniform float uSelectedOnly;
  void main() {
    float facing = dot(normalize(vNormal), uToward);
    if (${opacity} < 1.0 && (facing < 0.0 || vColour.a < uSelectedOnly - 0.5)) discard;
    bool isRim = vColour.a > 0.5 && abs(facing) < 0.55;
    gl_FragData[0] = vec4(isRim ? vec3(1.0) : vColour.rgb * (0.4 + 0.6 * abs(facing)), ${opacity});
  }`;
const SOLID = { vertex: vertex(""), fragment: fragment("1.0") };
const SEEN_THROUGH = { vertex: vertex("gl_Position.z = min(gl_Position.z, 0.0) * 0.001 - 0.98;"), fragment: fragment("0.5"), translucent: true };

/** Add the ROIs and their numbers to the scene. */
export async function addSolids(scene) {
  const solid = await scene.stage.layer("rois", SOLID);
  const seenThrough = await scene.stage.layer("hidden-rois", SEEN_THROUGH);
  const numbers = element("div", { id: "roi-numbers", ariaHidden: "true" });
  scene.host.append(numbers);
  const loaded = new Map();
  scene.parts.push({
    prepare() {
      const [shown, selected] = [rois(), focused()];
      solid.visible = seenThrough.visible = shown.length;
      seenThrough.uniforms.uSelectedOnly = resolved("backdrop") === "glass" && !view.roi_planes;
      placeNumbers(scene, numbers);
      for (const layer of shown.length ? [solid, seenThrough] : []) {
        if (loaded.get(layer) !== shown) load(layer, shown);
        loaded.set(layer, shown);
        layer.setItems("uCentres", Float32Array.from(shown.flatMap((roi) => [...centreOf(roi), roi.show])), 4);
        layer.setItems("uColours", Uint8Array.from(shown.flatMap((roi) => [...channels(roi.colour), 255 * (roi === selected)])), 4);
      }
    },
    grab: (sight) => grab(scene, sight),
  });
  scene.stage.camera.onModified(() => placeNumbers(scene, numbers));
  roisChanged.on(scene.redraw);
}

function load(layer, shown) {
  const count = shown.reduce((sum, { solid }) => sum + solid.normals.shape[0], 0);
  const [offsets, corners] = [new Float32Array(3 * count), new Float32Array(4 * count)];
  let at = 0;
  shown.forEach(({ solid }, index) => {
    offsets.set(solid.corners_mm, 3 * at);
    for (let n = 0; n < solid.normals.length; n += 3, at++) {
      corners.set(solid.normals.subarray(n, n + 3), 4 * at);
      corners[4 * at + 3] = index;
    }
  });
  layer.setGeometry("triangles", offsets);
  layer.setItems("uCorners", corners, 4);
}

function grab(scene, sight) {
  const perMm = scene.host.clientHeight / (2 * scene.stage.frame.halfMm[1]);
  const under = rois()
    .map((roi) => ({ roi, seen: sight.project(...centreOf(roi)) }))
    .filter(({ roi, seen }) => roi.show && apart(seen, sight.pixel) <= Math.max(GRAB_WITHIN_PX, perMm * roi.radius))
    .sort((a, b) => (b.roi === focused()) - (a.roi === focused()) || b.seen[2] - a.seen[2]);
  if (!under.length) return null;
  const drag = dragOf(under[0].roi, sight.through);
  let moved = false;
  const move = ({ pixel, through }) => {
    moved ||= apart(pixel, sight.pixel) > CLICK_WITHIN_PX;
    if (moved) drag.move(through);
  };
  return { move, drop: drag.drop };
}

function apart(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

function placeNumbers(scene, host) {
  const shown = rois().length <= MOST_NUMBERED ? rois() : [];
  while (host.children.length > shown.length) host.lastChild.remove();
  while (host.children.length < shown.length) host.append(element("span", {}, String(host.children.length + 1)));
  if (!shown.length) return;
  const project = scene.camera.projector();
  shown.forEach((roi, index) => {
    const [x, y] = project(...centreOf(roi));
    host.children[index].hidden = !roi.show;
    Object.assign(host.children[index].style, { left: `${x}px`, top: `${y}px` });
  });
}

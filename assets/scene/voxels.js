/** The thresholded map's voxels, inside the glass. */

import { Feed } from "../core/sources.js";
import { resolved, watch, workspace } from "../core/view.js";
import { Scale } from "../images/scales.js";
import { nearestDrawn } from "./camera.js";

const PICK_WITHIN_PX = 8;

/** A fragment shader that shades a point as a ball of colour `vColour`. */
export const BALL = `
  varying vec4 vColour;
  void main() {
    vec2 offset = 2.0 * gl_PointCoord - 1.0;
    float rim = dot(offset, offset);
    if (rim > 1.0) discard;
    gl_FragData[0] = vec4(vColour.rgb * (1.0 - 0.35 * rim), vColour.a);
  }`;

const SHADERS = {
  vertex: `
    uniform highp sampler2D uColours;
    uniform float uSizeMm;
    varying vec4 vColour;
    void main() {
      vColour = item(uColours, gl_VertexID);
      gl_PointSize = max(2.0, uSizeMm * uPixelsPerMm);
      gl_Position = clip(world());
    }`,
  fragment: BALL,
};

const wanted = () => resolved("backdrop") === "glass" && workspace().layers.includes("voxels");
const voxels = new Feed("voxels", wanted, (content) => ({ ...content, scale: new Scale(content.scale) }));

/** Add the map's voxels to the scene. */
export async function addVoxels(scene) {
  const layer = await scene.stage.layer("voxels", SHADERS);
  const shown = () => (wanted() ? voxels.data : null);
  let loaded = null;
  scene.parts.push({
    prepare() {
      layer.visible = shown();
      scene.showBar("voxels", shown()?.scale);
      if (!shown() || loaded === voxels.data) return;
      loaded = voxels.data;
      const colours = new Uint8Array(4 * loaded.values.length);
      loaded.values.forEach((value, voxel) => colours.set(loaded.scale.colour(value), 4 * voxel));
      layer.setGeometry("points", loaded.points);
      layer.setItems("uColours", colours, 4);
      layer.uniforms.uSizeMm = 1.2 * loaded.size_mm;
    },
    hit: (sight) => shown() && nearestDrawn(sight, voxels.data.points, PICK_WITHIN_PX),
  });
  voxels.changed.on(scene.redraw);
  watch(["backdrop", "workspace"], scene.redraw);
}

/** The crosshair in the 3-D view. */

import { config, crosshair, watch } from "../core/view.js";
import { channels } from "../images/scales.js";

const ARM_MM = 9;

const SHADERS = {
  translucent: true,
  vertex: `
    uniform vec3 uCentre;
    void main() {
      gl_Position = clip(uCentre + world());
      gl_Position.z = -0.99; // in front of everything
    }`,
  fragment: `
    uniform vec3 uColour;
    void main() { gl_FragData[0] = vec4(uColour, 1.0); }`,
};

/** Add the crosshair to the scene. */
export async function addCrosshair(scene) {
  const layer = await scene.stage.layer("crosshair", SHADERS);
  const arms = [0, 1, 2].flatMap((axis) => [-ARM_MM, ARM_MM].flatMap((mm) => [0, 0, 0].with(axis, mm)));
  layer.setGeometry("lines", new Float32Array(arms));
  layer.uniforms.uColour = channels(config.colours.accent).map((channel) => channel / 255);
  scene.parts.push({
    prepare() {
      layer.visible = scene.paper?.crosshair ?? true;
      layer.uniforms.uCentre = crosshair();
    },
  });
  watch(["x", "y", "z"], scene.redraw);
}

/**
 * The only file that reaches into dash-vtk and vtk.js.
 *
 * Through props, new values make vtk.js rebuild its buffers, which takes seconds for a whole-brain
 * network. So each of the View's permanent representations gets its geometry once, with shaders
 * of our own that read values from textures by `gl_VertexID`.
 */

import { until } from "../core/dom.js";

const TEXTURE_WIDTH = 2048;
const FIRST_UNIT = 4; // vtk.js hands out the lowest texture units
const DEPTH_MM = 400;

const SHARED = `
  uniform vec3 uToward;
  uniform vec2 uPixels;
  uniform float uPixelsPerMm;
  uniform float uOnPaper;
  vec4 item(highp sampler2D items, int index) {
    return texelFetch(items, ivec2(index % ${TEXTURE_WIDTH}, index / ${TEXTURE_WIDTH}), 0);
  }`;
const VERTEX = `//VTK::System::Dec
  attribute vec4 vertexMC;
  uniform vec3 uShift;
  uniform vec3 uStretch;
  uniform mat4 uWorldToClip;
  const vec4 HIDDEN = vec4(2.0, 2.0, 2.0, 1.0);
  vec3 world() { return vertexMC.xyz / uStretch + uShift; }
  vec4 clip(vec3 point) { return uWorldToClip * vec4(point, 1.0); }
  ${SHARED}`;
const FRAGMENT = `//VTK::System::Dec
  //VTK::Output::Dec
  ${SHARED}`;

/** Wait for the View with this id, and give it; or null if the browser has no WebGL 2. */
export async function connect(id) {
  const view = await until(() => instanceAt(id, "renderWindow"));
  view.openglRenderWindow.initialize();
  return view.openglRenderWindow.getWebgl2() ? new Stage3D(view) : null;
}

class Stage3D {
  /** Set while a picture for paper is rendered: the pixels that stand for one of the screen's. */
  magnification = null;
  #view;
  /** vtk.js's nodes for the renderer and its actors; null until they are looked up. */
  #nodes = null;

  constructor(view) {
    this.#view = view;
    this.gl = view.openglRenderWindow.getContext();
    this.canvas = this.gl.canvas;
    const info = this.gl.getExtension("WEBGL_debug_renderer_info");
    const renderer = this.gl.getParameter(info?.UNMASKED_RENDERER_WEBGL ?? this.gl.RENDERER);
    /** Whether drawing is done by the processor. */
    this.isSoftware = /swiftshader|llvmpipe|software|basic render/i.test(renderer);
    this.camera = view.renderer.getActiveCamera();
    // dash-vtk would reframe the scene as data arrive, and vtk.js has letter keys of its own.
    view.resetCamera = () => {};
    for (const target of [document, document.body]) {
      target.removeEventListener("keypress", view.interactor.handleKeyPress);
    }
    const [pass] = view.openglRenderWindow.getRenderPasses();
    view.openglRenderWindow.setRenderPasses([{ traverse: () => this.#drawVisible(pass) }]);
  }

  /** vtk.js's own pass rebuilds its scene graph and walks it five times a frame, hidden layers too. */
  #drawVisible(pass) {
    if (!this.#nodes) {
      const surface = this.#view.openglRenderWindow;
      pass.setCurrentOperation("buildPass");
      surface.traverse(pass);
      const renderer = surface.getViewNodeFor(this.#view.renderer);
      this.#nodes = { renderer, actors: renderer.getChildren().filter((node) => node.isA("vtkOpenGLActor")) };
    }
    this.#nodes.renderer.clear();
    const visible = this.#nodes.actors.filter((node) => node.getRenderable().getVisibility());
    for (const operation of ["opaquePass", "translucentPass"]) {
      pass.setCurrentOperation(operation);
      for (const node of visible) node.traverse(pass);
    }
  }

  /** Follow the container's size, at the screen's own resolution, and call `resized`. */
  onResize(resized) {
    this.#view.onResize = () => {
      const { width, height } = this.#view.containerRef.current.getBoundingClientRect();
      const size = [width, height].map((length) => Math.max(10, Math.round(length * devicePixelRatio)));
      this.#view.openglRenderWindow.setSize(...size);
      resized();
    };
    this.#view.onResize();
  }

  /** Call `listener` when the user lets go of the camera. */
  onCameraDropped(listener) {
    this.#view.interactor.onEndAnimation(listener);
  }

  /** Turn about this point from now on. */
  pivotOn(point) {
    this.#view.style.setCenterOfRotation(point);
  }

  /** The camera's unit vectors `right`, `up` and `toward` the viewer, its `focus`, and `halfMm`. */
  get frame() {
    const view = this.camera.getViewMatrix();
    const [right, up, toward] = [0, 4, 8].map((start) => [...view.slice(start, start + 3)]);
    const half = this.camera.getParallelScale();
    const halfMm = [(half * this.canvas.width) / this.canvas.height, half];
    return { right, up, toward, focus: this.camera.getFocalPoint(), halfMm };
  }

  render() {
    this.#view.renderWindow.render();
  }

  /** Render once on white at another size, and lend `use` the canvas before it is cleared. */
  photograph(size, magnification, use) {
    const { openglRenderWindow: surface, renderer } = this.#view;
    const [before, background] = [[...surface.getSize()], [...renderer.getBackground()]];
    try {
      this.magnification = magnification;
      surface.setSize(...size);
      renderer.setBackground(1, 1, 1, 1);
      this.render();
      if (this.gl.isContextLost() || this.gl.drawingBufferWidth < size[0] || this.gl.drawingBufferHeight < size[1]) {
        throw new Error("The graphics card cannot draw so large a picture. Choose a lower resolution.");
      }
      use(this.canvas);
    } finally {
      this.magnification = null;
      surface.setSize(...before);
      renderer.setBackground(...background);
    }
  }

  /** Wait, without blocking the page, until all that was rendered has been drawn. */
  async finished() {
    const { gl } = this;
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    while (!gl.isContextLost() && gl.getSyncParameter(fence, gl.SYNC_STATUS) !== gl.SIGNALED) {
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
    gl.deleteSync(fence);
  }

  /** Take over the representation `layer-<name>`. The shaders are GLSL with `SHARED` before them. */
  async layer(name, { vertex, fragment, translucent = false }) {
    const representation = await until(() => {
      const found = instanceAt(`layer-${name}`, "mapper");
      return found?.mapper.getInputData() && found;
    });
    this.#nodes = null;
    representation.actor.getProperty().set({ opacity: translucent ? 0.5 : 1, lighting: false });
    return new Layer(this, representation, VERTEX + vertex, FRAGMENT + fragment);
  }
}

class Layer {
  /** Numbers and arrays of two to four numbers, by their names in the shaders. */
  uniforms = {};
  #textures = new Map();

  constructor(stage, { actor, mapper }, vertex, fragment) {
    Object.assign(this, { stage, actor, mapper });
    mapper.setScalarVisibility(false);
    Object.assign(mapper.getViewSpecificProperties(), {
      OpenGL: { VertexShaderCode: vertex, FragmentShaderCode: fragment },
      ShadersCallbacks: [{ callback: (_, buffers) => this.#bind(buffers) }],
    });
    this.visible = false;
  }

  set visible(visible) {
    this.actor.setVisibility(Boolean(visible));
  }

  /**
   * Set the geometry. In the shaders, `gl_VertexID` counts along `indices`.
   * @param {"points"|"lines"|"triangles"} kind
   * @param {Float32Array} positions x, y, z in turn, in world mm.
   * @param {ArrayLike<number>} [indices] By default every position, in order.
   */
  setGeometry(kind, positions, indices) {
    const count = indices?.length ?? positions.length / 3;
    const size = { points: 1, lines: 2, triangles: 3 }[kind];
    const cells = new Uint32Array(count + count / size);
    for (let vertex = 0, at = 0; vertex < count; vertex++) {
      if (vertex % size === 0) cells[at++] = size;
      cells[at++] = indices ? indices[vertex] : vertex;
    }
    const data = this.mapper.getInputData();
    data.getPoints().setData(count ? positions : new Float32Array(0), 3);
    const lists = { points: data.getVerts(), lines: data.getLines(), triangles: data.getPolys() };
    for (const [name, list] of Object.entries(lists)) list.setData(name === kind ? cells : new Uint32Array(0));
    data.modified();
  }

  /** Upload floats or bytes, `channels` to an item, for `item(name, index)` to read. */
  setItems(name, data, channels = 1) {
    const count = data.length / channels;
    const rows = Math.floor(count / TEXTURE_WIDTH);
    const upload = this.#texture(name, data, channels, [TEXTURE_WIDTH, rows + 1], this.stage.gl.NEAREST);
    upload(0, TEXTURE_WIDTH, rows);
    upload(rows, count % TEXTURE_WIDTH, 1);
  }

  /** Upload RGBA bytes as an image that `texture(name, uv)` interpolates. */
  setImage(name, pixels, width, height) {
    this.#texture(name, pixels, 4, [width, height], this.stage.gl.LINEAR)(0, width, height);
  }

  /** Have a texture of this size, and give the function that fills some of its rows. */
  #texture(name, data, channels, size, filter) {
    const { gl } = this.stage;
    const isFloat = data instanceof Float32Array;
    const storage = gl[["R", "RG", "RGB", "RGBA"][channels - 1] + (isFloat ? "32F" : "8")];
    const layout = [gl[["RED", "RG", "RGB", "RGBA"][channels - 1]], isFloat ? gl.FLOAT : gl.UNSIGNED_BYTE];
    const shape = String([storage, size]);
    if (this.#textures.get(name)?.shape !== shape) {
      gl.deleteTexture(this.#textures.get(name)?.texture ?? null);
      this.#textures.set(name, { shape, texture: gl.createTexture() });
      onUnit(gl, FIRST_UNIT, this.#textures.get(name).texture, () => {
        gl.texStorage2D(gl.TEXTURE_2D, 1, storage, ...size);
        for (const way of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, way, filter);
        for (const way of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, way, gl.CLAMP_TO_EDGE);
      });
    }
    return (row, width, height) =>
      onUnit(gl, FIRST_UNIT, this.#textures.get(name).texture, () => {
        gl.pixelStorei(gl.UNPACK_FLIP_Y_WEBGL, false);
        gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
        const offset = row * size[0] * channels;
        if (width && height) gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, row, width, height, ...layout, data, offset);
      });
  }

  #bind(buffers) {
    const { gl, frame, canvas, magnification } = this.stage;
    const program = buffers.getProgram().getHandle();
    const place = (name) => gl.getUniformLocation(program, name);
    const vertices = buffers.getCABO();
    const rescaled = vertices.getCoordShiftAndScaleEnabled();
    const uniforms = {
      uShift: rescaled ? vertices.getCoordShift() : [0, 0, 0],
      uStretch: rescaled ? vertices.getCoordScale() : [1, 1, 1],
      uToward: frame.toward,
      uPixels: [canvas.width, canvas.height].map((length) => length / (magnification ? magnification / devicePixelRatio : 1)),
      uOnPaper: Boolean(magnification),
      uPixelsPerMm: canvas.height / (2 * frame.halfMm[1]),
      ...this.uniforms,
    };
    for (const [name, value] of Object.entries(uniforms)) {
      const numbers = value.length ? [...value] : [Number(value)];
      gl[`uniform${numbers.length}fv`](place(name), numbers);
    }
    gl.uniformMatrix4fv(place("uWorldToClip"), true, worldToClip(frame));
    [...this.#textures].forEach(([name, { texture }], index) => {
      onUnit(gl, FIRST_UNIT + index, texture, () => gl.uniform1i(place(name), FIRST_UNIT + index));
    });
  }
}

function worldToClip({ right, up, toward, focus, halfMm }) {
  const row = (axis, half) => {
    const scaled = axis.map((part) => part / half);
    return [...scaled, -scaled.reduce((sum, part, n) => sum + part * focus[n], 0)];
  };
  return [...row(right, halfMm[0]), ...row(up, halfMm[1]), ...row(toward, -DEPTH_MM), 0, 0, 0, 1];
}

/** vtk.js selects its unit before each use, so the active one is simply set back to the first. */
function onUnit(gl, unit, texture, work) {
  gl.activeTexture(gl.TEXTURE0 + unit);
  gl.bindTexture(gl.TEXTURE_2D, texture);
  work();
  gl.activeTexture(gl.TEXTURE0);
}

/** Walk up React's tree from an element to the component instance that has a certain property. */
function instanceAt(id, property) {
  const node = document.getElementById(id);
  let fibre = node?.[Object.keys(node).find((key) => key.startsWith("__reactFiber$"))];
  while (fibre && !fibre.stateNode?.[property]) fibre = fibre.return;
  return fibre?.stateNode;
}

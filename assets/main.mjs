/** Starts the page. Dash loads this one script, and it imports the rest. */

import { until } from "./core/dom.js";
import "./core/relay.js";
import { startView } from "./core/view.js";

const response = await fetch(`start${location.search}`);
const start = await response.json();
await until(() => document.getElementById("stage") && window.dash_clientside?.set_props);
startView(start);

// Modules create their feeds as they load, so they are loaded once there is a view.
await import("./page.js");

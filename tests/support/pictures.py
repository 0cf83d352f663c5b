"""Finding things in screenshots."""

import numpy as np

FROM_THE_TOP = "0,0,1,0,1,0,0,0,0,1"


def warm(pixels):
    """Mark the orange to yellow pixels of positive BOLD and of strong statistics."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return (red > 120) & (red > blue + 45) & (red >= green - 10)


def green(pixels):
    """Mark the teal to yellow pixels of edges and of the accent."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    yellow = (green > 0.88 * red) & (blue < 0.5 * green)
    return (green > 70) & ((green > red + 30) & (green > blue - 10) | yellow)


def centre_of(marked):
    """Give the [across, down] mean of the marked pixels."""
    assert marked.sum() > 3, "nothing is drawn"
    return np.argwhere(marked).mean(axis=0)[::-1]


def on_slice(tab, plane, point_mm):
    """Give the position of a world point within a slice's canvas, in pixels."""
    return tab.script(
        "images/slices",
        """(({ matrix, axes: [u, v] }) => {
            const { x, y } = matrix.transformPoint({ x: a.point[u], y: a.point[v] });
            return { x, y };
        })(m.slices.find(({ viewport }) => viewport.plane === a.plane).viewport)""",
        {"plane": plane, "point": list(map(float, point_mm))},
    )


def on_mip(tab, host, point_mm):
    """Give the position of a world point within an axial projection, in pixels."""
    (left, back, _), (right, front, _) = tab.script("images/cut", "m.anatomy.data.bounds")
    box = tab.page.locator(host).bounding_box()
    per_mm = min(box["width"] / (right - left), box["height"] / (front - back))
    return {
        "x": box["width"] / 2 + per_mm * (point_mm[0] - (left + right) / 2),
        "y": box["height"] / 2 - per_mm * (point_mm[1] - (back + front) / 2),
    }


def in_scene(tab, point_mm):
    """Give the position of a world point within the 3-D view, in pixels."""
    x, y, _ = tab.script("page", "m.scene.camera.projector()(...a)", list(map(float, point_mm)))
    return {"x": x, "y": y}


def share_near(marked, position, reach=5):
    x, y = round(position["x"]), round(position["y"])
    return marked[y - reach : y + reach + 1, x - reach : x + reach + 1].mean()


def click_plot(tab, card, x, y):
    """Click a plot at a point given in the units of its axes."""
    tab.page.mouse.click(*on_plot(tab, card, x, y))
    return tab.settle()


def on_plot(tab, card, x, y):
    """Move the pointer to a point of a plot, and give its place on the page."""
    place = tab.page.evaluate(
        """([card, x, y]) => {
            const plot = document.querySelector(`#${card} .js-plotly-plot`);
            const [{ xaxis, yaxis }, box] = [plot._fullLayout, plot.getBoundingClientRect()];
            const along = (axis, value) => axis._offset + axis.c2p(value);
            return [box.left + along(xaxis, x), box.top + along(yaxis, y)];
        }""",
        [card, x, y],
    )
    tab.page.mouse.move(*place)
    return place

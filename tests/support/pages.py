"""A data sheet as headless Chromium lays it out."""

import json
import os
import re
import subprocess
from html import unescape

from support.cores import require

# The page's own policy allows no script, so the page is looked at from outside, through two frames.
_PROBE = """<meta charset="utf-8"><iframe width="1000"></iframe><iframe width="360"></iframe>
<pre></pre><script>
const frames = [...document.querySelectorAll("iframe")];
for (const frame of frames) frame.src = "%s";
onload = () => document.querySelector("pre").textContent = JSON.stringify(frames.map(frame => {
  const page = frame.contentDocument, all = name => [...page.querySelectorAll(name)];
  return {
    text: page.body.innerText,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: all("img").map(image => image.complete && image.naturalWidth > 0),
    sources: all("[src], [href]").map(tag => (tag.src || tag.href).split(":")[0]),
    tags: all("*").map(tag => tag.localName),
  };
}));
</script>"""
_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"""


def shown_text(path, images):
    """The page's text, once it is known to be whole, self-contained and no wider than a phone."""
    require("chromium")
    probe = path.resolve().with_name("probe.html")
    probe.write_text(_PROBE % path.name)
    flags = [
        *_FLAGS.split(),
        f"--user-data-dir={probe.parent / 'profile'}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    done = subprocess.run(["chromium", *flags, probe.as_uri()], capture_output=True, text=True, timeout=120)
    views = json.loads(unescape(re.search(r"<pre>(.*?)</pre>", done.stdout, re.S)[1]))
    for view in views:
        assert (view["overflow"], view["images"]) == (0, [True] * images)
        assert set(view["sources"]) == {"data"}
        assert "script" not in view["tags"]
    return views[0]["text"]

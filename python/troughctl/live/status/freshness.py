"""The script by which the page reloads itself, and finds that nobody rewrites it."""

from string import Template

# The viewer's clock is believed only until the page has been seen to change. From then on, what
# counts is how long this browser has watched it stay the same, which `history.state` carries over
# each reload.
_SCRIPT = Template("""<noscript><meta http-equiv="refresh" content="$reload">
<p class="banner">Without JavaScript this page cannot tell whether it is stale: check its time.</p>
</noscript>
<p id="stale" class="banner" role="alert" hidden></p>
<script>
{
const written = $written, patience = $patience * 1000, title = document.title;
const loaded = Date.now(), began = performance.now();
const before = history.state, same = before?.written === written;
// A change shows life only if the last look was recent: the browser may have slept since.
const changed = !!before && Math.abs(loaded - before.loaded) < patience + 6e4;
const seen = same ? before : {written, since: loaded, watched: 0, changed};
const still = () => Math.max(seen.watched + performance.now() - began, Date.now() - seen.since);
const span = ms => ms < 120e3 ? Math.round(ms / 1e3) + " s"
  : ms < 72e5 ? Math.round(ms / 6e4) + " min"
  : ms < 1728e5 ? Math.round(ms / 36e5) + " h" : Math.round(ms / 864e5) + " days";
const judge = () => {
  const age = Date.now() - written, banner = document.getElementById("stale");
  let state = "live", words = "";
  if (still() > patience) {
    state = "stale";
    words = "STALE: this page has not changed for at least " + span(still()) +
      ". The service is not running, or cannot write it. Nothing below is current.";
  } else if (!seen.changed && age > patience) {
    state = "stale";
    words = "STALE: this page was written " + span(age) + " ago, by this device's clock. " +
      "Nothing below is current. If that clock is wrong, the next update clears this warning.";
  } else if (!seen.changed && age < -patience) {
    state = "unsure";
    words = "This device's clock is behind the service's, so the page's age is not known yet.";
  }
  document.documentElement.dataset.state = state;
  if (banner.textContent !== words) banner.textContent = words;
  banner.hidden = !words;
  document.title = (state === "stale" ? "STALE: " : "") + title;
};
const reload = async () => {
  // Reloading from a server that is down would leave an error page that never reloads.
  const there = location.protocol === "file:" || await fetch(location.href,
    {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000)}
  ).then(reply => reply.ok, () => false);
  if (!there) return setTimeout(reload, $reload * 1000);
  remember();
  location.reload();
};
const remember = () => history.replaceState({...seen, watched: still(), loaded}, "");
judge();
remember();
setInterval(judge, 500);
setTimeout(reload, $reload * 1000);
}
</script>""")
_GRACE = 3.0  # s, for a slow step or disk
_RELOADS = (1, 10)  # s


def watchman(written: float, every: float) -> str:
    """For a page written at this Unix time, and due again every so many seconds."""
    return _SCRIPT.substitute(
        written=f"{1000 * written:.3f}",
        patience=f"{2 * every + _GRACE:g}",
        reload=round(min(max(every / 2, _RELOADS[0]), _RELOADS[1])),
    )

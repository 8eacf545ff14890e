// Before the first paint, so that the page does not flash all its views. A browser too old for the rest keeps them all.
document.documentElement.classList.toggle("js", "DecompressionStream" in window);
document.documentElement.classList.toggle("framed", window !== window.top);
document.documentElement.classList.toggle("served", location.protocol.startsWith("http"));

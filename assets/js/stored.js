// Removing something that the visitor stored.
import { refreshJobs } from "./jobs.js";
import { onAction } from "./page/actions.js";
import { setProps } from "./page/dom.js";
import { notify } from "./page/notices.js";
import { request } from "./page/server.js";

onAction({
  async "remove-stored"({ store, digest }) {
    const ask = async (method) => (await request(`api/stored/${store}/${digest}`, method)).json();
    try {
      if (!confirm((await ask("GET")).question)) return;
      notify((await ask("DELETE")).summary);
      document.dispatchEvent(new CustomEvent("cbdash:removed", { detail: digest }));
    } finally {
      setProps("uploaded", { data: { at: Date.now() } });
      refreshJobs();
    }
  },
});

// Sending a file. It streams as the request's body, so a large one never sits in the page's memory.
(() => {
  const cb = (window.cbdash ??= {});
  const CONTROLS = { opinions: "start", traits: "trait-source", network: "network" };

  function send(url, file, progress) {
    return new Promise((resolve, reject) => {
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      request.upload.onprogress = ({ loaded, total }) => progress(loaded / total);
      request.onloadend = () => {
        const fallback = request.status === 413 ? "is larger than this server accepts" : "could not be sent";
        request.status === 200
          ? resolve(request.response)
          : reject(new Error(request.response?.error ?? `${file.name} ${fallback}.`));
      };
      request.open("PUT", url);
      request.send(file);
    });
  }

  async function upload(kind, file, button) {
    const label = button.textContent;
    const weighted = document.getElementById("weighted")?.checked ?? false;
    const url = `api/upload/${kind}?${new URLSearchParams({ name: file.name, size: file.size, weighted })}`;
    button.disabled = true;
    try {
      await cb.request(url); // Asks whether there is room, so that a refusal comes before the sending.
      const answer = await send(url, file, (share) => (button.textContent = `Sending… ${Math.floor(100 * share)}%`));
      if (kind === "survey") return cb.followJob(answer.job);
      if (kind === "scenario") return location.assign(`./?${answer.link}`);
      cb.notify(answer.summary);
      if (cb.player.state.frames) cb.explorer.edit(CONTROLS[kind], `file:${answer.digest}`);
      else window.dash_clientside.set_props("uploaded", { data: { kind, digest: answer.digest, at: Date.now() } });
    } finally {
      Object.assign(button, { disabled: false, textContent: label });
    }
  }

  Object.assign((cb.actions ??= {}), {
    upload({ kind }, button) {
      const chooser = cb.make("input", { type: "file" });
      chooser.onchange = () => upload(kind, chooser.files[0], button).catch((error) => cb.notify(error.message));
      chooser.click();
    },
    async "remove-stored"({ shelf, digest, name }) {
      if (!confirm(`Remove ${name}? Links that need it will stop working.`)) return;
      await cb.request(`api/stored/${shelf}/${digest}`, "DELETE");
      window.dash_clientside.set_props("uploaded", { data: { at: Date.now() } });
    },
  });
})();

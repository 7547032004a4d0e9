const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("lamstr").get("path"), args: ["lsp"] };
  client = new LanguageClient("lamstr", server, {
    documentSelector: [{ language: "lamstr" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.{lstr,dtd,ent,mod,rnc,rng,xsd}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();

-- Copy this file to ~/.config/nvim/plugin/. It needs Neovim 0.7 or later, and `lamstr` on the path.
local server = { name = "lamstr", cmd = { "lamstr", "lsp" } }
local client

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  pattern = "*.lstr",
  callback = function()
    vim.bo.filetype = "lamstr"
    vim.bo.commentstring = "// %s"
    if vim.lsp.start then
      vim.lsp.start(server)
    else
      client = client or vim.lsp.start_client(server)
      vim.lsp.buf_attach_client(0, client)
    end
  end,
})

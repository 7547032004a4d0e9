-- Copy this file to ~/.config/nvim/plugin/. It needs `lamstr` on the path.
vim.filetype.add({ extension = { lstr = "lamstr" } })

vim.api.nvim_create_autocmd("FileType", {
  pattern = "lamstr",
  callback = function()
    vim.bo.commentstring = "// %s"
    vim.lsp.start({ name = "lamstr", cmd = { "lamstr", "lsp" } })
  end,
})

-- From the checkout: nvim --headless --clean -c 'luafile editors/neovim/test.lua'
local function test()
  dofile("editors/neovim/lamstr.lua")
  local path = vim.fn.tempname() .. ".lstr"
  vim.fn.writefile({ "input s : r[a[]?]", "fun main() {", "  s?r[s?a[]]", "}" }, path)
  vim.cmd("noswapfile edit " .. path)

  assert(vim.wait(20000, function() return #vim.diagnostic.get(0) > 0 end), "no diagnostic came")
  local found = vim.diagnostic.get(0)[1]
  assert(found.lnum == 2 and found.code == "missing-element", vim.inspect(found))

  vim.api.nvim_buf_set_lines(0, 2, 3, true, { "  s?r[if s |> <a> { s?a[] }]" })
  assert(vim.wait(20000, function() return #vim.diagnostic.get(0) == 0 end), "the diagnostic stayed")
end

local passed, reason = pcall(test)
print(passed and "Neovim: ok\n" or reason)
vim.cmd(passed and "qall!" or "cquit!")

-- The Neovim configuration of scripts/demo.
local checkout = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h')
vim.opt.runtimepath:prepend(checkout .. '/editors/nvim')
vim.lsp.config('racelens', { cmd = { vim.env.RACELENS_BIN, 'lsp' } })
vim.lsp.enable('racelens')

vim.keymap.set('n', 'gp', '<Plug>(racelens-partner)')
vim.keymap.set('n', 'gw', '<Plug>(racelens-witness)')
vim.keymap.set('n', 'gl', '<Plug>(racelens-list)')
vim.keymap.set('n', 'gR', '<Cmd>Racelens record<CR>')

-- scripts/demo has just had `racelens init` write this file, so there is nothing to ask about.
if vim.uv.fs_stat('racelens.toml') then
  vim.fn.mkdir(vim.fn.stdpath('state') --[[@as string]], 'p')
  local settings = vim.fn.bufadd('racelens.toml')
  vim.fn.bufload(settings)
  vim.secure.trust({ action = 'allow', bufnr = settings })
  vim.api.nvim_buf_delete(settings, {})
end

vim.o.number = true
vim.o.scrolloff = 1
vim.o.signcolumn = 'yes'
vim.o.winborder = 'rounded'
vim.o.showtabline = 2
vim.o.tabline = ' K why  gp other access  gw witness  gl list  gR save and record  :qa quit'
vim.o.statusline = " %<%t %m%=%{v:lua.require'racelens'.status()}   %l:%c "
vim.diagnostic.config({ virtual_text = true })
vim.cmd.highlight('DiagnosticUnderlineWarn gui=undercurl cterm=underline')

vim.api.nvim_create_autocmd('DiagnosticChanged', {
  desc = 'Put the cursor on the first squiggle',
  callback = function()
    local all = vim.diagnostic.get(0)
    table.sort(all, function(one, other)
      return one.lnum < other.lnum
    end)
    local first = all[1]
    if first then
      vim.api.nvim_win_set_cursor(0, { first.lnum + 1, first.col })
      vim.cmd('normal! zt')
    end
    return first ~= nil
  end,
})

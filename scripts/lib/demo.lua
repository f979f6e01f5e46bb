-- The Neovim configuration of scripts/demo.
local checkout = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h')
vim.opt.runtimepath:prepend(checkout .. '/editors/nvim')
vim.lsp.config('racelens', { cmd = { vim.env.RACELENS_BIN, 'lsp' } })
vim.lsp.enable('racelens')

vim.keymap.set('n', 'gp', '<Plug>(racelens-partner)')
vim.keymap.set('n', 'gw', '<Plug>(racelens-witness)')
vim.keymap.set('n', 'gl', '<Plug>(racelens-list)')

vim.o.number = true
vim.o.scrolloff = 1
vim.o.signcolumn = 'yes'
vim.o.winborder = 'rounded'
vim.o.showtabline = 2
vim.o.tabline = ' K why it races   gp other access   gw full witness   gl list   :qa quit'
vim.o.statusline = " %<%t %m%=%{v:lua.require'racelens'.status()}   %l:%c "
vim.diagnostic.config({ virtual_text = true })
vim.cmd.highlight('DiagnosticUnderlineWarn gui=undercurl cterm=underline')

vim.api.nvim_create_autocmd('DiagnosticChanged', {
  desc = 'Put the cursor on the first squiggle',
  callback = function()
    local first = vim.diagnostic.get(0)[1]
    if first then
      vim.api.nvim_win_set_cursor(0, { first.lnum + 1, first.col })
      vim.cmd('normal! zt')
    end
    return first ~= nil
  end,
})

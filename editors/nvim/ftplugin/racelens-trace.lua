-- Names in a trace must not be able to set options.
vim.bo.modeline = false
vim.bo.commentstring = '# %s'

vim.b.undo_ftplugin = 'setlocal modeline< commentstring<'

-- A new user's first minutes, in a fresh copy of examples/shop with no configuration.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local function terminals()
  return vim.tbl_filter(function(buffer)
    return vim.bo[buffer].buftype == 'terminal'
  end, vim.api.nvim_list_bufs())
end

--- Waits for the recording that `start` starts, which must leave the cursor where it is.
local function record(start, result)
  local window = vim.api.nvim_get_current_win()
  start()
  eventually(editor.status, 'racelens: recording')
  equal(vim.bo.modified, false)
  eventually(editor.status, 'racelens: ' .. result)
  eventually(editor.last_message, 'racelens: ' .. result)
  equal({ #terminals(), vim.fn.winnr('$'), vim.api.nvim_get_current_win() }, { 1, 2, window })
end

local function by_command()
  editor.press('<Cmd>Racelens record<CR>')
end

local function lock_before(pattern)
  vim.fn.append(vim.fn.search(pattern) - 1, '    std::lock_guard<std::mutex> guard(stock_mutex_);')
end

return {
  {
    'from the empty state to the first squiggle, a failed build, a fix and a clean run',
    function()
      projects.copy_example('shop')
      projects.open('src/store.cpp', '')
      editor.choose('racelens init')
      record(by_command, '3 races')
      contains(editor.message_on(23), 'Data race on Store::discount_percent_')
      contains(editor.message_on(34), 'store.cpp:34 races with itself')

      vim.cmd('Racelens list')
      editor.await_filetype('qf')
      for _, name in ipairs({ 'discount_percent_', 'revenue_cents_', 'receipts_' }) do
        contains(editor.text(), 'Store::' .. name)
      end
      editor.press('gg0/discount_percent_<CR><CR><Cmd>cclose<CR>')
      equal(editor.cursor(), 'store.cpp:13:5')

      editor.press('<Plug>(racelens-witness)')
      editor.await_filetype('racelens-witness')
      editor.press([[gg/main\.cpp:22<CR><CR>]])
      editor.await(function()
        return vim.startswith(editor.cursor(), 'main.cpp:22:')
      end)
      vim.cmd('wincmd p | close | buffer store.cpp')

      vim.fn.append(33, '    not C++;')
      eventually(editor.status, 'racelens: 3 races, may be out of date')
      record(function()
        editor.press('35G')
        editor.act('Record again')
      end, '3 races, build failed')

      editor.press('34Gdd')
      lock_before('revenue_cents_ +=')
      record(by_command, '2 fixed, 1 remains')

      vim.cmd.edit('include/shop/store.h')
      vim.cmd([[%s/int discount_percent_ = 0/std::atomic<int> discount_percent_{0}/]])
      vim.fn.append(vim.fn.search('#include <m') - 1, '#include <atomic>')
      record(by_command, '1 fixed, no races left')
      equal(editor.squiggles(), {})
    end,
  },
}

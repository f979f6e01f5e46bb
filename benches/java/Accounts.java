import java.util.Arrays;

/** Lock-heavy: nothing but transfers, each under the monitors of two accounts. */
public class Accounts {
    long balance;

    public static void main(String[] args) throws Exception {
        int transfers = 100_000 * Integer.parseInt(args[0]);
        Accounts[] accounts = new Accounts[64];
        Arrays.setAll(accounts, index -> new Accounts());
        Workers.run(number -> {
            int random = number;
            for (int i = 0; i < transfers; i++) {
                random = Workers.nextRandom(random);
                int from = (random >> 8) % accounts.length;
                int to = (random >> 16) % accounts.length;
                synchronized (accounts[Math.min(from, to)]) {
                    synchronized (accounts[Math.max(from, to)]) {
                        accounts[from].balance--;
                        accounts[to].balance++;
                    }
                }
            }
        });
        System.out.println(accounts[0].balance);
    }
}

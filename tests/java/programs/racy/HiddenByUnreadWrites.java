/** Both sections write one variable, but neither reads it, so they can change places. */
public class HiddenByUnreadWrites {
    static int[] results = new int[2];
    static String lastCaller;

    static synchronized void sign(String caller) {
        lastCaller = caller;
    }

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            results[1] = 1; // race A
            sign("first");
        }, () -> {
            sign("second");
            results[1] = 2; // race A
        });
    }
}

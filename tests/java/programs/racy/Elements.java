import java.util.Arrays;

/** Array elements, also where native code touches them. */
public class Elements {
    static volatile int[] counts = new int[4];

    public static void main(String[] args) throws Exception {
        // Only the reference is volatile.
        Threads.Action count = () -> counts[2]++; // race A
        Threads.inTurn(count, count);

        byte[] bytes = new byte[64];
        Threads.inTurn(
            () -> System.arraycopy(new byte[8], 0, bytes, 30, 8), // race B
            () -> Threads.check(bytes[37] == 0)); // race B
        String[] names = new String[3];
        Threads.inTurn(
            () -> names[1] = "name", // race C
            () -> Threads.check(names.clone().length == 3)); // race C
        long[] sums = new long[5];
        Threads.inTurn(
            () -> Arrays.fill(sums, 1), // race D
            () -> Threads.check(Arrays.copyOf(sums, 2).length == 2)); // race D
    }
}
